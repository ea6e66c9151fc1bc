//! The sandbox: a reset, a clock that moves, and mail that stays in its queue to be read.
//!
//! Every request and background job has a hold on the sandbox while it works, and learns with it how far the clock is
//! ahead. A reset, or a move of the clock, waits for the holds of all nodes. So nothing sees half of either.

use std::sync::atomic::Ordering;

use anyhow::bail;

use super::Iam;
use crate::{
    model::{
        clock::{Clock, Time},
        error::{Error, Result},
        mail::EmailMessage,
    },
    settings::Settings,
    store::{Database, SandboxHold},
};

/// A thousand years. Clients read a year as four digits.
const MOST_SECONDS_AHEAD: i64 = 1000 * 365 * 24 * 3600;

/// Refuses a database that is not of the kind that the settings ask for, and takes on a sandbox's time.
pub(super) async fn check_database(database: &Database, settings: &Settings, clock: &Clock) -> anyhow::Result<()> {
    match (database.open_sandbox(settings.sandbox).await?, settings.sandbox) {
        (Some(state), true) => clock.set_ahead(state.seconds_ahead),
        (None, false) => {}
        (None, true) => bail!(
            "sandbox is set, but this database was not created as a sandbox, and a reset would wipe it; give the \
             sandbox an empty database or a data folder of its own"
        ),
        (Some(_), false) => bail!(
            "this database is a sandbox, which cannot become a real installation; set IAMD_SANDBOX=true, or use \
             another database"
        ),
    }
    Ok(())
}

impl Iam {
    /// `None` outside a sandbox. Its holder must let it go before a reset or a move of the clock.
    pub async fn hold_sandbox(&self) -> Result<Option<SandboxHold>> {
        if !self.node.settings.sandbox {
            return Ok(None);
        }
        let (hold, state) = Box::pin(self.store.hold_sandbox()).await?;
        self.node.clock.set_ahead(state.seconds_ahead);
        if self.node.resets_seen.load(Ordering::Acquire) != state.resets {
            self.node.throttle.forget_failures();
            self.node.resets_seen.store(state.resets, Ordering::Release);
        }
        Ok(Some(hold))
    }

    pub async fn reset_sandbox(&self) -> Result<()> {
        self.require_sandbox()?;
        self.store.reset_sandbox().await
    }

    /// Returns the new time.
    pub async fn advance_sandbox_clock(&self, seconds: i64) -> Result<Time> {
        self.require_sandbox()?;
        let rule = |ahead: i64| {
            let most = MOST_SECONDS_AHEAD - ahead;
            let complaint = format!("must be from 0 to {most}; only a reset takes the clock back");
            (0..=most).contains(&seconds).then(|| ahead + seconds).ok_or(Error::invalid("advance_seconds", complaint))
        };
        self.store.move_sandbox_clock(rule).await?;
        let _hold = self.hold_sandbox().await?;
        Ok(self.node.clock.now())
    }

    /// Oldest first.
    pub async fn sandbox_mail(&self) -> Result<Vec<EmailMessage>> {
        self.require_sandbox()?;
        let queue = self.store.quick_db().await?.queued_mail().await?;
        queue.iter().map(|mail| self.open_mail(mail)).collect()
    }

    fn require_sandbox(&self) -> Result<()> {
        self.node.settings.sandbox.then_some(()).ok_or_else(|| Error::forbidden("this iamd is no sandbox"))
    }
}
