use std::sync::{
    Arc,
    atomic::{AtomicI64, Ordering},
};

use chrono::{DateTime, SubsecRound, TimeDelta, Utc};

pub type Time = DateTime<Utc>;

/// The only source of the current time, so that tests and a sandbox can move it.
#[derive(Clone)]
pub struct Clock {
    source: Arc<dyn Fn() -> Time + Send + Sync>,
    /// Zero outside a sandbox.
    seconds_ahead: Arc<AtomicI64>,
}

impl Clock {
    pub fn new(source: impl Fn() -> Time + Send + Sync + 'static) -> Self {
        Self { source: Arc::new(source), seconds_ahead: Arc::default() }
    }

    #[expect(clippy::disallowed_methods, reason = "this is the wall clock")]
    pub fn system() -> Self {
        Self::new(Utc::now)
    }

    /// In whole microseconds, so that a time reads back from PostgreSQL as it was written.
    pub fn now(&self) -> Time {
        (self.source)().trunc_subsecs(6) + self.lead()
    }

    /// What other clocks show when this one shows `time`. Signatures and TOTP codes are made by those.
    pub(crate) fn real(&self, time: Time) -> Time {
        time - self.lead()
    }

    pub(crate) fn set_ahead(&self, seconds: i64) {
        self.seconds_ahead.store(seconds, Ordering::Relaxed);
    }

    fn lead(&self) -> TimeDelta {
        TimeDelta::seconds(self.seconds_ahead.load(Ordering::Relaxed))
    }
}
