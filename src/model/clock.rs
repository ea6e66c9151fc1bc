use std::sync::Arc;

use chrono::{DateTime, SubsecRound, Utc};

pub type Time = DateTime<Utc>;

/// The only source of the current time, so that tests can move it.
#[derive(Clone)]
pub struct Clock(Arc<dyn Fn() -> Time + Send + Sync>);

impl Clock {
    pub fn new(source: impl Fn() -> Time + Send + Sync + 'static) -> Self {
        Self(Arc::new(source))
    }

    #[expect(clippy::disallowed_methods, reason = "this is the wall clock")]
    pub fn system() -> Self {
        Self::new(Utc::now)
    }

    /// In whole microseconds, so that a time reads back from PostgreSQL as it was written.
    pub fn now(&self) -> Time {
        self.0().trunc_subsecs(6)
    }
}
