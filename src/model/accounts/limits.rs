//! How many of each thing an account may have. They bound the work and the memory of one request.

use crate::model::error::{Code, Error, Result};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Limited {
    Groups,
    Projects,
    Policies,
    Grants,
    Agencies,
    /// E-mail messages that have yet to be sent.
    QueuedMail,
}

impl Limited {
    /// Its key in the settings, under `limits`.
    fn key(self) -> &'static str {
        match self {
            Self::Groups => "groups",
            Self::Projects => "projects",
            Self::Policies => "policies",
            Self::Grants => "grants",
            Self::Agencies => "agencies",
            Self::QueuedMail => "queued_mail",
        }
    }

    /// `count` includes what is being added.
    pub fn check(self, count: i64, limit: u32) -> Result<()> {
        if count <= limit.into() {
            return Ok(());
        }
        let key = self.key();
        let things = if self == Self::QueuedMail { "messages waiting to be sent" } else { key };
        let message = format!("an account may have at most {limit} {things}; the operator can raise limits.{key}");
        Err(Error::new(Code::InvalidValue, message))
    }
}
