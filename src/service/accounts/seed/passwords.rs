//! The hashing that a pass asks for, done between passes. Until then a guess stands in for each answer.

use std::collections::HashMap;

use futures_util::{StreamExt, TryStreamExt, stream};

use crate::{
    model::{
        accounts::Account,
        credentials::passwords::{Password, PasswordHash},
        error::Result,
        ids::AccountId,
        users::User,
    },
    service::Node,
};

/// The keys of an account's and a user's name, which stand for one password of the file.
type Holder = (String, String);

#[derive(Default)]
pub struct Passwords {
    hashes: HashMap<Holder, PasswordHash>,
    /// Whether a stored hash is one of the file's password.
    matches: HashMap<(Holder, String), bool>,
    jobs: Vec<Job>,
}

pub struct Job {
    holder: Holder,
    account: AccountId,
    password: Password,
    /// The hash to compare with. With none, the job is to make one.
    stored: Option<PasswordHash>,
}

enum Answer {
    Hashed(PasswordHash),
    Compared(bool, PasswordHash),
}

impl Passwords {
    pub fn hash(&mut self, account: &Account, user: &User, password: &Password) -> PasswordHash {
        let holder = (account.name.key(), user.name.key());
        self.hashes.get(&holder).cloned().unwrap_or_else(|| {
            self.jobs.push(Job { holder, account: account.id, password: password.clone(), stored: None });
            PasswordHash::stored(String::new())
        })
    }

    pub fn matches(&mut self, account: &Account, user: &User, password: &Password) -> bool {
        let Some(stored) = user.password_hash() else { return false };
        let key = ((account.name.key(), user.name.key()), stored.expose().to_owned());
        self.matches.get(&key).copied().unwrap_or_else(|| {
            let (password, stored) = (password.clone(), Some(stored.clone()));
            self.jobs.push(Job { holder: key.0, account: account.id, password, stored });
            true
        })
    }

    /// A pass that is not kept needs no new hash.
    pub fn take_jobs(&mut self, is_kept: bool) -> Vec<Job> {
        self.jobs.drain(..).filter(|job| is_kept || job.stored.is_some()).collect()
    }

    pub async fn work_off(&mut self, node: &Node, jobs: Vec<Job>) -> Result<()> {
        let settings = &node.settings.passwords;
        // Enough to keep every thread busy, and never more than the queue takes.
        let at_once = (settings.hashing_threads.get() * 2).min(settings.hashing_queue);
        let jobs = jobs.into_iter().map(|Job { holder, account, password, stored }| {
            node.hasher.run(account, move |argon| match stored {
                Some(stored) => Ok((holder, Answer::Compared(argon.verify(&password, &stored)?, stored))),
                None => Ok((holder, Answer::Hashed(argon.hash(&password)?))),
            })
        });
        let mut answers = stream::iter(jobs).buffer_unordered(at_once);
        while let Some((holder, answer)) = answers.try_next().await? {
            match answer {
                Answer::Hashed(hash) => self.hashes.extend([(holder, hash)]),
                Answer::Compared(is_same, stored) => self.matches.extend([((holder, stored.expose().into()), is_same)]),
            }
        }
        Ok(())
    }
}
