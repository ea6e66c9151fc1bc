//! Finding users by name, with what an administrator needs to see of each at a glance.

use chrono::TimeDelta;

use super::fields::AccessMode;
use crate::model::{
    clock::Time,
    ids::{GroupId, UserId},
};

/// How long before its expiry a password counts as expiring.
pub const EXPIRY_WARNING: TimeDelta = TimeDelta::days(15);

#[derive(Clone, Debug, Default)]
pub struct UserSearch {
    /// A part of the name, the e-mail address or the phone number, or the whole id.
    pub text: String,
    pub condition: Option<Condition>,
    pub group: Option<GroupId>,
    pub position: Position,
}

impl UserSearch {
    /// If the text may be a phone number: its digits, less the zeros that are dialled before a code.
    pub fn phone_digits(&self) -> Option<String> {
        let digits = self.text.replace(|c: char| !c.is_ascii_digit(), "");
        let digits = digits.trim_start_matches('0');
        (!digits.is_empty() && !self.text.contains(char::is_alphabetic)).then(|| digits.to_owned())
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Condition {
    Disabled,
    Locked,
    /// Or expired.
    Expiring,
}

/// Where a page lies in the order of names. Unlike an offset, it costs the same on every page.
#[derive(Clone, Debug, Default)]
pub enum Position {
    #[default]
    First,
    After(String),
    Before(String),
}

#[derive(Clone, Debug)]
pub struct FoundUser {
    pub id: UserId,
    pub name: String,
    pub email: Option<String>,
    pub description: String,
    pub last_login_at: Option<Time>,
    pub status: UserStatus,
}

/// Whether a user can get in, and what is about to keep them out.
#[derive(Clone, Debug)]
pub struct UserStatus {
    pub enabled: bool,
    pub is_owner: bool,
    pub access_mode: AccessMode,
    pub has_password: bool,
    pub locked_until: Option<Time>,
    pub password_expiry: Option<Expiry>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Expiry {
    Soon(Time),
    Past,
}

impl Expiry {
    /// `None` while it is far off.
    pub fn of(expires_at: Option<Time>, now: Time) -> Option<Self> {
        let at = expires_at.filter(|at| *at <= now + EXPIRY_WARNING)?;
        Some(if at <= now { Self::Past } else { Self::Soon(at) })
    }
}

#[derive(Debug)]
pub struct FoundUsers {
    pub users: Vec<FoundUser>,
    pub has_earlier: bool,
    pub has_later: bool,
}

impl FoundUsers {
    /// `users` lead away from `position`, and one more than `size` shows that there is a further page.
    pub fn page(mut users: Vec<FoundUser>, position: &Position, size: usize) -> Self {
        let has_more = users.len() > size;
        users.truncate(size);
        let (has_earlier, has_later) = match position {
            Position::First => (false, has_more),
            Position::After(_) => (true, has_more),
            Position::Before(_) => {
                users.reverse();
                (has_more, true)
            }
        };
        Self { users, has_earlier, has_later }
    }
}
