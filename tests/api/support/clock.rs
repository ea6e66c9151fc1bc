use std::sync::{Arc, Mutex};

use chrono::{DateTime, TimeDelta, Utc};

/// Stands still at 2027-03-01T08:00:00Z until a test moves it.
#[derive(Clone)]
pub struct TestClock(Arc<Mutex<DateTime<Utc>>>);

impl TestClock {
    pub fn new() -> Self {
        Self(Arc::new(Mutex::new("2027-03-01T08:00:00Z".parse().unwrap())))
    }

    pub fn now(&self) -> DateTime<Utc> {
        *self.0.lock().unwrap()
    }

    pub fn advance(&self, time: TimeDelta) {
        *self.0.lock().unwrap() += time;
    }

    pub fn for_server(&self) -> iamd::Clock {
        let clock = self.clone();
        iamd::Clock::new(move || clock.now())
    }
}
