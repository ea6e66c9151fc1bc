//! Which users a listing asks for, and the little that it shows of each.

use std::str::FromStr;

use chrono::{DateTime, NaiveDateTime};

use super::{User, fields::AccessMode};
use crate::model::{
    clock::Time,
    error::{Error, Result},
    ids::{GroupId, UserId},
};

#[derive(Clone, Debug, Default)]
pub struct UserFilter {
    pub name: Option<String>,
    pub enabled: Option<bool>,
    pub password_expiry: Option<TimeFilter>,
    pub group: Option<GroupId>,
}

/// Matches the times before, at or after `time`, in any combination.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct TimeFilter {
    pub time: Time,
    pub before: bool,
    pub at: bool,
    pub after: bool,
}

impl FromStr for TimeFilter {
    type Err = Error;

    /// Reads `lt:2027-01-01T00:00:00Z`. With no operator it is `eq`, as in Keystone.
    fn from_str(text: &str) -> Result<Self> {
        let invalid = || {
            let complaint = "must be lt, lte, gt, gte, eq or neq, a colon and a time, such as lt:2027-01-01T00:00:00Z";
            Error::invalid("password_expires_at", complaint)
        };
        let (operator, time) = match text.split_once(':') {
            Some((operator, time)) if operator.starts_with(char::is_alphabetic) => (operator, time),
            _ => ("eq", text),
        };
        let (before, at, after) = match operator {
            "lt" => (true, false, false),
            "lte" => (true, true, false),
            "gt" => (false, false, true),
            "gte" => (false, true, true),
            "eq" => (false, true, false),
            "neq" => (true, false, true),
            _ => return Err(invalid()),
        };
        Ok(Self { time: parse_time(time).ok_or_else(invalid)?, before, at, after })
    }
}

/// RFC 3339, or the same without a zone for UTC, which is how the API writes some times.
pub fn parse_time(text: &str) -> Option<Time> {
    let zoned = |text: &str| DateTime::parse_from_rfc3339(text).ok().map(|time| time.to_utc());
    zoned(text).or_else(|| text.parse::<NaiveDateTime>().ok().and_then(|_| zoned(&format!("{text}Z"))))
}

#[derive(Clone, Debug)]
pub struct UserSummary {
    pub id: UserId,
    pub name: String,
    pub email: Option<String>,
    pub description: String,
    pub default_project_id: Option<String>,
    pub enabled: bool,
    pub must_change_password: bool,
    pub access_mode: AccessMode,
    pub password_changed_at: Option<Time>,
}

impl From<&User> for UserSummary {
    fn from(user: &User) -> Self {
        Self {
            id: user.id,
            name: user.name.to_string(),
            email: user.email.as_ref().map(ToString::to_string),
            description: user.description.to_string(),
            default_project_id: user.default_project.as_ref().map(ToString::to_string),
            enabled: user.enabled,
            must_change_password: user.must_change_password,
            access_mode: user.access_mode,
            password_changed_at: user.password_changed_at(),
        }
    }
}
