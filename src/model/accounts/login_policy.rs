//! An account's rules for signing in.

use chrono::TimeDelta;
use serde::{Deserialize, Serialize};

use crate::model::{
    clock::Time,
    error::{Code, Result},
    text::{assign, assign_within, check_paragraph},
};

/// Stored as JSON under these field names.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct LoginPolicy {
    pub login_failed_times: u32,
    /// In minutes.
    pub period_with_login_failures: u32,
    /// In minutes.
    pub lockout_duration: u32,
    /// In days; 0 is for ever.
    pub account_validity_period: u32,
    /// In minutes.
    pub session_timeout: u32,
    pub show_recent_login_info: bool,
    pub custom_info_for_login: String,
}

impl Default for LoginPolicy {
    fn default() -> Self {
        Self {
            login_failed_times: 5,
            period_with_login_failures: 15,
            lockout_duration: 15,
            account_validity_period: 0,
            session_timeout: 60,
            show_recent_login_info: false,
            custom_info_for_login: String::new(),
        }
    }
}

#[derive(Debug, Default)]
pub struct LoginPolicyChange {
    pub login_failed_times: Option<i64>,
    pub period_with_login_failures: Option<i64>,
    pub lockout_duration: Option<i64>,
    pub account_validity_period: Option<i64>,
    pub session_timeout: Option<i64>,
    pub show_recent_login_info: Option<bool>,
    pub custom_info_for_login: Option<String>,
}

/// The longest time over which a policy can count failures, in minutes.
pub const LONGEST_FAILURE_PERIOD: u32 = 60;

impl LoginPolicy {
    pub fn changed(&self, change: &LoginPolicyChange) -> Result<Self> {
        let mut policy = self.clone();
        macro_rules! within {
            ($field:ident, $limits:expr) => {
                assign_within(&mut policy.$field, stringify!($field), change.$field, $limits)?
            };
        }
        within!(login_failed_times, 3..=10);
        within!(period_with_login_failures, 15..=LONGEST_FAILURE_PERIOD);
        within!(lockout_duration, 15..=30);
        within!(account_validity_period, 0..=240);
        within!(session_timeout, 15..=1440);
        assign(&mut policy.show_recent_login_info, change.show_recent_login_info);
        assign(&mut policy.custom_info_for_login, change.custom_info_for_login.clone());
        check_paragraph(Code::InvalidValue, "custom_info_for_login", &policy.custom_info_for_login, 255)?;
        Ok(policy)
    }

    /// Users last seen at this time or before it are to be disabled.
    pub fn dormancy_cutoff(&self, now: Time) -> Option<Time> {
        (self.account_validity_period > 0).then(|| now - TimeDelta::days(self.account_validity_period.into()))
    }
}
