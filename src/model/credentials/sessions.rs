//! A person's way into the console, and their stay there.

use chrono::TimeDelta;

use super::{mfa::SecondFactor, tokens::TOKEN_LIFETIME};
use crate::model::{accounts::Account, clock::Time, users::User};

/// How long a sign-in may wait at a step.
const STEP_LIFETIME: TimeDelta = TimeDelta::minutes(15);

/// What a person who gave the right password has yet to do.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Step {
    Code,
    Enrolment,
    NewPassword,
    Done,
}

impl Step {
    pub const ALL: [Self; 4] = [Self::Code, Self::Enrolment, Self::NewPassword, Self::Done];

    pub fn next(account: &Account, user: &User, factor: &SecondFactor, gave_code: bool, now: Time) -> Self {
        match factor.bound_device() {
            Some(_) if factor.is_protected() && !gave_code => Self::Code,
            None if factor.is_protected() => Self::Enrolment,
            _ if user.needs_new_password(account, now) => Self::NewPassword,
            _ => Self::Done,
        }
    }

    pub fn as_str(self) -> &'static str {
        match self {
            Self::Code => "code",
            Self::Enrolment => "enrolment",
            Self::NewPassword => "new_password",
            Self::Done => "done",
        }
    }
}

#[derive(Clone, Debug)]
pub struct StoredSession {
    pub step: Step,
    pub mfa_at: Option<Time>,
    pub previous_login_at: Option<Time>,
    pub used_at: Time,
    pub expires_at: Time,
}

impl StoredSession {
    pub fn new(user: &User, step: Step, mfa_at: Option<Time>, now: Time) -> Self {
        Self {
            step,
            mfa_at,
            previous_login_at: user.last_login_at,
            used_at: now,
            expires_at: now + if step == Step::Done { TOKEN_LIFETIME } else { STEP_LIFETIME },
        }
    }

    pub fn is_live(&self, account: &Account, now: Time) -> bool {
        now < self.expires_at && self.used_at > Self::idle_limit(account, now)
    }

    /// A session that was not used after this time has ended.
    pub fn idle_limit(account: &Account, now: Time) -> Time {
        now - TimeDelta::minutes(account.login_policy.session_timeout.into())
    }
}
