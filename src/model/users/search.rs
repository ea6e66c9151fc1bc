//! Finding users by name, with what an administrator needs to see of each at a glance.

use chrono::TimeDelta;

use super::fields::AccessMode;
use crate::model::{
    access::actions::Action,
    accounts::Account,
    clock::Time,
    ids::{GroupId, UserId},
};

/// How long before its expiry a password counts as expiring.
pub const EXPIRY_WARNING: TimeDelta = TimeDelta::days(15);
/// After this long without a sign-in or a signed request, a user or a key counts as unused.
pub const UNUSED_AFTER: TimeDelta = TimeDelta::days(90);
/// A count stops one past this.
pub const MOST_COUNTED: i64 = 1000;

/// A password that was set by then is expiring or expired. `None` if passwords do not expire.
pub fn expiring_if_set_by(account: &Account, now: Time) -> Option<Time> {
    account.password_policy.validity().map(|validity| now + EXPIRY_WARNING - validity)
}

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
        // `007` is a part of a number, and not a dialled 7.
        let digits = Some(digits.trim_start_matches('0')).filter(|rest| rest.len() >= 3).unwrap_or(&digits);
        (!digits.is_empty() && !self.text.contains(char::is_alphabetic)).then(|| digits.to_owned())
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Condition {
    Disabled,
    Locked,
    /// Or expired.
    Expiring,
    /// Enabled, not the owner, and not seen for [`UNUSED_AFTER`].
    Unused,
    /// The owner or a Security Administrator, who can sign in with a password and no code. Under login protection
    /// without an authenticator, whoever has the password sets one up.
    UnprotectedAdministrator,
}

impl Condition {
    /// What it takes to learn this of a user through the API, beyond the right to list users.
    pub fn needs(self) -> &'static [Action] {
        match self {
            Self::Disabled | Self::Expiring => &[],
            Self::Locked | Self::Unused => &[Action::GetUser],
            Self::UnprotectedAdministrator => &[
                Action::GetUser,
                Action::ListUsersForGroup,
                Action::ListRolesOnDomain,
                Action::ListRolesOnAllProjects,
                Action::ListLoginProtections,
                Action::ListMfaDevices,
            ],
        }
    }
}

/// Where a page lies in the order of names, of which those that begin with the search's text come first. Unlike an
/// offset, it costs the same on every page.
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

/// An active access key that has signed nothing for [`UNUSED_AFTER`].
#[derive(Debug)]
pub struct UnusedKey {
    pub access: String,
    pub description: String,
    pub created_at: Time,
    pub last_used_at: Option<Time>,
    pub user_id: UserId,
    pub user_name: String,
}

impl UnusedKey {
    /// What it takes to list them.
    pub const NEEDS: &[Action] = &[Action::ListUsers, Action::ListCredentials];

    pub fn unused_since(&self) -> Time {
        self.last_used_at.unwrap_or(self.created_at)
    }
}
