//! Counting failed logins until they lock a name.

use chrono::TimeDelta;
use uuid::Uuid;

use crate::model::{
    accounts::login_policy::{LONGEST_FAILURE_PERIOD, LoginPolicy},
    clock::Time,
    ids::AccountId,
    users::User,
};

/// Whose failures are counted: a user, or a name that belongs to no user and must look as if it did.
#[derive(Clone, Copy, Debug)]
pub struct Subject {
    pub account_id: AccountId,
    pub id: Uuid,
}

impl From<&User> for Subject {
    fn from(user: &User) -> Self {
        Self { account_id: user.account_id, id: user.id.0 }
    }
}

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Lockout {
    pub failed_at: Vec<Time>,
    pub locked_until: Option<Time>,
}

impl Lockout {
    pub fn is_locked(&self, now: Time) -> bool {
        self.locked_until.is_some_and(|until| now < until)
    }

    pub fn after_failure(&self, policy: &LoginPolicy, now: Time) -> Self {
        let since = now - TimeDelta::minutes(policy.period_with_login_failures.into());
        let failed_at: Vec<Time> = self.failed_at.iter().copied().filter(|at| *at > since).chain([now]).collect();
        if failed_at.len() < policy.login_failed_times as usize {
            return Self { failed_at, locked_until: None };
        }
        let until = now + TimeDelta::minutes(policy.lockout_duration.into());
        Self { failed_at: Vec::new(), locked_until: Some(until) }
    }

    /// When what is recorded `now` can no longer matter under any policy.
    pub fn stale_at(now: Time) -> Time {
        now + TimeDelta::minutes(LONGEST_FAILURE_PERIOD.into())
    }
}
