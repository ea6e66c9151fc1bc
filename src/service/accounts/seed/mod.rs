//! Applying a seed.
//!
//! A pass takes the API's own steps in one transaction, and notes every fault. It hashes nothing, since it holds locks:
//! if it needs hashes it is rolled back, and repeated once they are made. A dry run is a pass that is not committed.

mod access;
mod account;
mod agencies;
mod credentials;
mod federation;
mod passwords;
mod users;

use std::collections::HashMap;

use uuid::Uuid;

use self::passwords::Passwords;
use crate::{
    crypto::{random, sealing::SealingKey},
    model::{
        accounts::{
            Account,
            seed::{Change, Fault, Faults, Place, Seed},
        },
        audit::{Actor, Event, Origin, Record},
        clock::Time,
        error::{Code, Error, Result},
        ids::AccountId,
    },
    service::Iam,
    store::Tx,
};

/// What a seed changed, or why it changed nothing.
pub type Outcome = Result<Vec<Change>, Faults>;

#[derive(Clone, Copy, PartialEq)]
enum Mode {
    Apply,
    DryRun,
    /// Applies the seed to what a sandbox's reset returns to.
    FirstState,
}

/// An account, a kind of thing, and the key of a name.
type Named = (AccountId, &'static str, String);

/// What lasts from one pass to the next.
#[derive(Default)]
struct Memory {
    passwords: Passwords,
    /// The ids that iamd chose.
    ids: HashMap<Named, Uuid>,
    /// The id of the key with which a dry run seals, since it must not decide which key a new database has.
    trial_key: Option<Vec<u8>>,
}

struct Pass<'a> {
    iam: &'a Iam,
    tx: Tx<'a>,
    memory: &'a mut Memory,
    now: Time,
    /// Nobody watches the start of a real installation, so it must not undo an erasure or the end of a key.
    is_unattended: bool,
    faults: Vec<Fault>,
    /// What the file asks for, and is not done.
    warnings: Vec<String>,
    changes: Vec<(AccountId, Change)>,
}

impl Iam {
    /// For the operator, on the command line.
    pub async fn apply_seed(&self, seed: &Seed, dry_run: bool) -> anyhow::Result<Outcome> {
        let mut memory = Memory::default();
        if seed.has_sealed_secrets() {
            if dry_run && self.store.quick_db().await?.sealing_keys().await?.is_empty() {
                let key = SealingKey::new(&random::token());
                let id = memory.trial_key.insert(key.id().to_vec());
                self.node.keyring.add([key]);
                self.node.keyring.set_current(id);
            } else {
                self.load_sealing_key().await?;
            }
        }
        let mode = if dry_run { Mode::DryRun } else { Mode::Apply };
        Ok(self.run_passes(seed, mode, Actor::Operator, &mut memory).await?)
    }

    /// The last step of a start. A sandbox's first state follows the seed, so that a reset undoes no edit of the file.
    pub async fn apply_seed_at_start(&self, seed: &Seed) -> Result<Outcome> {
        let mut memory = Memory::default();
        let present = self.run_passes(seed, Mode::Apply, Actor::System, &mut memory).await?;
        if !self.node.settings.sandbox || (present.is_ok() && self.store.offer_first_state().await?) {
            return Ok(present);
        }
        if present.is_err() && !self.store.quick_db().await?.has_first_state().await? {
            return Ok(present);
        }
        // The first request sets the clock again.
        self.node.clock.set_ahead(0);
        Ok(match (present, self.run_passes(seed, Mode::FirstState, Actor::System, &mut memory).await?) {
            // A test may have renamed a seeded user, and only a running sandbox can be reset.
            (Err(faults), Ok(_)) => {
                tracing::warn!("the seed applies only from the next reset on; as the sandbox is now, {faults}");
                Ok(Vec::new())
            }
            (Ok(changes), Err(faults)) => {
                tracing::warn!("a reset returns to the earlier seed; in the state of the first start, {faults}");
                Ok(changes)
            }
            (present, _) => present,
        })
    }

    async fn run_passes(&self, seed: &Seed, mode: Mode, actor: Actor, memory: &mut Memory) -> Result<Outcome> {
        if seed.accounts.is_empty() {
            return Ok(Ok(Vec::new()));
        }
        loop {
            let mut tx = self.store.begin_exclusive().await?;
            if mode == Mode::FirstState {
                tx.edit_first_state().await?;
            }
            if let Some(id) = &memory.trial_key {
                tx.adopt_sealing_key(id).await?;
            }
            let (now, faults) = (self.node.clock.now(), seed.faults.clone());
            let is_unattended = matches!(actor, Actor::System) && !self.node.settings.sandbox;
            let mut pass =
                Pass { iam: self, tx, memory, now, is_unattended, faults, warnings: Vec::new(), changes: Vec::new() };
            let mut accounts = Vec::new();
            for entry in &seed.accounts {
                accounts.push(pass.account(entry).await?);
            }
            for account in &accounts {
                pass.agencies(account).await?;
            }
            let is_kept = pass.faults.is_empty() && mode != Mode::DryRun;
            let jobs = pass.memory.passwords.take_jobs(is_kept);
            if jobs.is_empty() {
                return pass.finish(mode, &actor).await;
            }
            drop(pass);
            memory.passwords.work_off(&self.node, jobs).await?;
        }
    }
}

impl Pass<'_> {
    async fn finish(mut self, mode: Mode, actor: &Actor) -> Result<Outcome> {
        if !self.faults.is_empty() {
            return Ok(Err(Faults(self.faults)));
        }
        self.warnings.iter().for_each(|warning| tracing::warn!("{warning}"));
        let origin = Origin::local(self.now);
        let record = |(account, change): &(_, Change)| origin.record(*account, actor.clone(), change.event.clone());
        let records: Vec<Record> = self.changes.iter().map(record).collect();
        match mode {
            Mode::Apply => self.tx.commit_all(&records).await?,
            Mode::FirstState if !records.is_empty() => {
                self.tx.insert_records(&records).await?;
                self.tx.commit_first_state().await?;
            }
            Mode::FirstState | Mode::DryRun => {}
        }
        Ok(Ok(self.changes.into_iter().map(|(_, change)| change).collect()))
    }

    fn record(&mut self, account: &Account, events: impl IntoIterator<Item = Event>) {
        let change = |event| (account.id, Change { account: account.name.clone(), event });
        self.changes.extend(events.into_iter().map(change));
    }

    fn refuse(&mut self, place: &Place, error: Error) {
        self.faults.push(place.fault(error));
    }

    /// A broken rule becomes a fault at `place`. What is not the file's fault ends the pass.
    fn check<T>(&mut self, place: &Place, outcome: Result<T>) -> Result<Option<T>> {
        match outcome {
            Ok(value) => Ok(Some(value)),
            Err(error) if matches!(error.code, Code::Internal | Code::Unavailable | Code::Conflict) => Err(error),
            Err(error) => {
                self.refuse(place, error);
                Ok(None)
            }
        }
    }

    /// The id of something new. If the given one is refused, another stands in, so that the pass can go on.
    fn new_id(&mut self, place: &Place, given: Option<Uuid>, is_taken: bool, what: Named) -> Uuid {
        if is_taken {
            self.refuse(
                place,
                Error::invalid("id", format!("is that of another {}, which may have been renamed", what.1)),
            );
        }
        given.filter(|_| !is_taken).unwrap_or_else(|| self.chosen_id(what))
    }

    fn chosen_id(&mut self, what: Named) -> Uuid {
        *self.memory.ids.entry(what).or_insert_with(Uuid::now_v7)
    }

    fn check_same_id(&mut self, place: &Place, given: Option<Uuid>, stored: Uuid) {
        if given.is_some_and(|given| given != stored) {
            self.refuse(place, Error::invalid("id", format!("differs from the stored one, {}", stored.simple())));
        }
    }
}
