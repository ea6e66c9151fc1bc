//! The e-mail messages that iamd sends.

use chrono::TimeDelta;
use serde::{Deserialize, Serialize};

use super::{
    accounts::Account,
    clock::Time,
    ids::{AccountId, MailId},
    users::{User, fields::Email},
};

/// It does not print, because the body holds a link that sets a password.
#[derive(Serialize, Deserialize)]
pub struct EmailMessage {
    pub to: String,
    pub subject: String,
    pub body: String,
}

#[derive(Clone, Copy)]
pub enum Occasion {
    Welcome,
    ForgottenPassword,
}

impl Occasion {
    pub fn link_lifetime(self) -> TimeDelta {
        match self {
            Self::Welcome => TimeDelta::days(7),
            Self::ForgottenPassword => TimeDelta::hours(1),
        }
    }

    pub fn message(self, account: &Account, user: &User, to: &Email, link: &str) -> EmailMessage {
        let (subject, opening, closing) = match self {
            Self::Welcome => {
                ("Welcome to", "An administrator has invited you to sign in.", "The link works once, for 7 days.")
            }
            Self::ForgottenPassword => (
                "A new password for",
                "Someone, we hope you, asked for a new password.",
                "The link works once, for an hour. If you did not ask for it, you can ignore this mail.",
            ),
        };
        let (account, user) = (&account.name, &user.name);
        EmailMessage {
            to: to.to_string(),
            subject: format!("{subject} {account}"),
            body: format!(
                "{opening}\n\nAccount: {account}\nUser name: {user}\n\nChoose your password here:\n\n{link}\n\n{closing}\n"
            ),
        }
    }
}

pub struct QueuedMail {
    pub account_id: AccountId,
    pub id: MailId,
    pub sealed_message: Vec<u8>,
    pub attempts: i32,
    /// When its link expires, and sending it has no point.
    pub expires_at: Time,
}

impl QueuedMail {
    pub fn sealing_context(account: AccountId, id: MailId) -> String {
        format!("outbox/{account}/{id}")
    }

    /// Doubles from 2 seconds to about a quarter of an hour.
    pub fn pause_before_retry(&self) -> TimeDelta {
        TimeDelta::seconds(1 << self.attempts.clamp(1, 10))
    }
}
