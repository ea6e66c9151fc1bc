//! Importing users, in three stages.
//!
//! Checking reads the database and finds every fault; a dry run ends there. Hashing holds no connection. Writing
//! is one transaction, which applies each row afresh to the user that it has locked.

mod checking;
mod groups;
mod planning;
mod rights;
mod upload;
mod writing;

use std::collections::HashMap;

use futures_util::{StreamExt, TryStreamExt, stream};

pub use self::upload::{Review, ReviewState};
use crate::{
    model::{
        credentials::passwords::{Password, PasswordHash},
        error::Result,
        ids::UserId,
        users::import::{Outcome, Progress, Rows, Stage, Summary, UniqueField},
    },
    service::{Caller, Iam},
};

/// Rows to a statement.
const BATCH: usize = 2000;
/// A thread that serves requests must not be kept from them for long.
const UPLOAD_BATCH: usize = 100;

struct Import<'a, R> {
    iam: &'a Iam,
    caller: &'a Caller,
    rows: &'a R,
    report: &'a dyn Fn(Progress),
    /// A user sent the file to a server, which others share.
    is_upload: bool,
}

/// What a file without faults asks for.
#[derive(Default)]
struct Plan {
    summary: Summary,
    creations: Vec<Step>,
    updates: Vec<Step>,
    /// The passwords to hash, by row.
    passwords: Vec<(usize, Password)>,
    /// Values that one user gives up and another takes.
    handovers: HashMap<UserId, Vec<UniqueField>>,
}

struct Step {
    row: usize,
    user: UserId,
}

impl Iam {
    pub async fn import_users(
        &self,
        operator: &Caller,
        rows: &impl Rows,
        dry_run: bool,
        report: &dyn Fn(Progress),
    ) -> Result<Outcome> {
        operator.require_operator("import users")?;
        let import = Import { iam: self, caller: operator, rows, report, is_upload: false };
        let plan = match import.check().await? {
            Ok(plan) => plan,
            Err(faults) => return Ok(Outcome::Refused(faults)),
        };
        if !dry_run {
            import.write(&plan, &import.hash(&plan.passwords).await?).await?;
        }
        Ok(Outcome::Accepted(Box::new(plan.summary)))
    }
}

impl<R: Rows> Import<'_, R> {
    fn batch_size(&self) -> usize {
        if self.is_upload { UPLOAD_BATCH } else { BATCH }
    }

    async fn hash(&self, passwords: &[(usize, Password)]) -> Result<HashMap<usize, PasswordHash>> {
        let node = &self.iam.node;
        let settings = &node.settings.passwords;
        // Enough to keep every thread busy, and never more than the queue takes.
        let at_once = (settings.hashing_threads.get() * 2).min(settings.hashing_queue);
        let jobs = passwords.iter().cloned().map(|(row, password)| {
            node.hasher.run(self.caller.account().id, move |argon| Ok((row, argon.hash(&password)?)))
        });
        let mut done = 0;
        let hashes = stream::iter(jobs).buffer_unordered(at_once).inspect(|_| {
            done += 1;
            (self.report)(Progress { stage: Stage::Hashing, done, total: passwords.len() });
        });
        hashes.try_collect().await
    }
}
