use std::sync::{Arc, Mutex};

use chrono::{DateTime, TimeDelta, Utc};

/// Stands still at 2027-03-01T08:00:00Z until a test moves it.
#[derive(Clone)]
pub struct TestClock {
    now: Arc<Mutex<DateTime<Utc>>>,
    /// What passes each time that the server looks.
    pub tick: TimeDelta,
}

impl TestClock {
    pub fn new() -> Self {
        Self { now: Arc::new(Mutex::new("2027-03-01T08:00:00Z".parse().unwrap())), tick: TimeDelta::zero() }
    }

    pub fn now(&self) -> DateTime<Utc> {
        *self.now.lock().unwrap()
    }

    pub fn advance(&self, time: TimeDelta) {
        *self.now.lock().unwrap() += time;
    }

    pub fn for_server(&self) -> iamd::Clock {
        let clock = self.clone();
        iamd::Clock::new(move || {
            clock.advance(clock.tick);
            clock.now()
        })
    }
}
