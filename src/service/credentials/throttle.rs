//! Limits failed logins by client address. Each node counts on its own; the lockout is what nodes share.

use std::{
    collections::HashMap,
    net::{IpAddr, Ipv6Addr},
    sync::{Mutex, MutexGuard, PoisonError},
};

use chrono::TimeDelta;

use crate::model::{
    audit::Origin,
    clock::Time,
    error::{Code, Error, Result},
};

const WINDOW: TimeDelta = TimeDelta::minutes(1);

pub struct Throttle {
    /// Zero is no limit.
    failures_per_minute: u32,
    clients: Mutex<HashMap<IpAddr, Window>>,
}

struct Window {
    ends_at: Time,
    failures: u32,
}

impl Throttle {
    pub fn new(failures_per_minute: u32) -> Self {
        Self { failures_per_minute, clients: Mutex::default() }
    }

    pub fn check(&self, origin: &Origin) -> Result<()> {
        let Some(client) = self.client(origin) else { return Ok(()) };
        match self.clients().get(&client) {
            Some(window) if origin.now < window.ends_at && window.failures >= self.failures_per_minute => {
                let seconds = (window.ends_at - origin.now).as_seconds_f64().ceil() as u32;
                let message = format!("too many failed logins from your address; try again in {seconds} seconds");
                Err(Error::new(Code::RateLimited { retry_after_seconds: seconds }, message))
            }
            _ => Ok(()),
        }
    }

    pub fn count_failure(&self, origin: &Origin) {
        let Some(client) = self.client(origin) else { return };
        let mut clients = self.clients();
        if clients.len() == clients.capacity() {
            clients.retain(|_, window| origin.now < window.ends_at);
        }
        let fresh = || Window { ends_at: origin.now + WINDOW, failures: 0 };
        let window = clients.entry(client).or_insert_with(fresh);
        if window.ends_at <= origin.now {
            *window = fresh();
        }
        window.failures += 1;
    }

    /// One subscriber has a whole /64 of IPv6.
    fn client(&self, origin: &Origin) -> Option<IpAddr> {
        Some(match origin.address.filter(|_| self.failures_per_minute > 0)? {
            IpAddr::V6(address) => Ipv6Addr::from_bits(address.to_bits() >> 64 << 64).into(),
            address => address,
        })
    }

    fn clients(&self) -> MutexGuard<'_, HashMap<IpAddr, Window>> {
        self.clients.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
