//! Limits failed logins by client address. Each node counts on its own; the lockout is what nodes share.
//!
//! An attempt counts from its start, so parallel guesses get no extra tries. One that finds the rest of the allowance
//! taken by attempts under way waits for their outcome, so parallel right logins all succeed.

use std::{
    collections::HashMap,
    net::{IpAddr, Ipv6Addr},
    sync::{Arc, Mutex, MutexGuard, PoisonError},
};

use chrono::TimeDelta;
use tokio::sync::Notify;

use crate::model::{
    audit::Origin,
    clock::Time,
    error::{Code, Error, Result},
};

const WINDOW: TimeDelta = TimeDelta::minutes(1);

pub struct Throttle {
    /// Zero is no limit.
    failures_per_minute: u32,
    clients: Mutex<HashMap<IpAddr, Arc<Client>>>,
}

#[derive(Default)]
struct Client {
    tally: Mutex<Tally>,
    /// Wakes the attempt that has waited longest.
    turn: Notify,
}

#[derive(Default)]
struct Tally {
    window_ends_at: Time,
    failures: u32,
    under_way: u32,
}

/// An attempt that is under way.
pub struct Ticket(Arc<Client>);

impl Drop for Ticket {
    fn drop(&mut self) {
        lock(&self.0.tally).under_way -= 1;
        self.0.turn.notify_one();
    }
}

impl Throttle {
    pub fn new(failures_per_minute: u32) -> Self {
        Self { failures_per_minute, clients: Mutex::default() }
    }

    /// `None` if there is no limit.
    pub async fn enter(&self, origin: &Origin) -> Result<Option<Ticket>> {
        let Some(client) = self.client(origin) else { return Ok(None) };
        loop {
            let outcome = self.try_enter(&client, origin.now);
            if !matches!(outcome, Ok(None)) {
                // What holds for this attempt may hold for the next too.
                client.turn.notify_one();
                return outcome;
            }
            client.turn.notified().await;
        }
    }

    /// `None` if it depends on the attempts that are under way.
    fn try_enter(&self, client: &Arc<Client>, now: Time) -> Result<Option<Ticket>> {
        let mut tally = lock(&client.tally);
        let failures = if now < tally.window_ends_at { tally.failures } else { 0 };
        if failures >= self.failures_per_minute {
            let seconds = (tally.window_ends_at - now).min(WINDOW).as_seconds_f64().ceil() as u32;
            let message = format!("too many failed logins from your address; try again in {seconds} seconds");
            return Err(Error::new(Code::RateLimited { retry_after_seconds: seconds }, message));
        }
        if failures + tally.under_way >= self.failures_per_minute {
            return Ok(None);
        }
        tally.under_way += 1;
        Ok(Some(Ticket(client.clone())))
    }

    /// To be called while the attempt still has its ticket.
    pub fn count_failure(&self, origin: &Origin) {
        let Some(client) = self.client(origin) else { return };
        let mut tally = lock(&client.tally);
        if tally.window_ends_at <= origin.now {
            (tally.window_ends_at, tally.failures) = (origin.now + WINDOW, 0);
        }
        tally.failures += 1;
    }

    pub fn forget_failures(&self) {
        lock(&self.clients).values().for_each(|client| lock(&client.tally).failures = 0);
    }

    fn client(&self, origin: &Origin) -> Option<Arc<Client>> {
        let address = match origin.address.filter(|_| self.failures_per_minute > 0)? {
            // One subscriber has a whole /64.
            IpAddr::V6(address) => Ipv6Addr::from_bits(address.to_bits() >> 64 << 64).into(),
            address => address,
        };
        let mut clients = lock(&self.clients);
        if clients.len() == clients.capacity() && !clients.contains_key(&address) {
            clients
                .retain(|_, client| Arc::strong_count(client) > 1 || origin.now < lock(&client.tally).window_ends_at);
        }
        Some(clients.entry(address).or_default().clone())
    }
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
