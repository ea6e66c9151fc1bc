//! What a login names: a user, and where the token is to be good.

use crate::model::{accounts::Account, text::fold};

/// An id or a name as it was typed. It need not be well-formed, or exist.
#[derive(Clone, Debug)]
pub enum Reference {
    Id(String),
    Name(String),
}

impl Reference {
    pub fn text(&self) -> &str {
        match self {
            Self::Id(text) | Self::Name(text) => text,
        }
    }

    pub fn names(&self, account: &Account) -> bool {
        match self {
            Self::Id(id) => *id == account.id.to_string(),
            Self::Name(name) => fold(name) == account.name.key(),
        }
    }
}

/// It does not print, because a name may be a mistyped password.
pub enum UserRef {
    Id(String),
    Name {
        account: Reference,
        name: String,
    },
    /// The console takes an e-mail address too.
    NameOrEmail {
        account: Reference,
        name: String,
    },
}

/// With neither field, the user's account.
#[derive(Debug, Default)]
pub struct WantedScope {
    pub account: Option<Reference>,
    pub project: Option<Reference>,
}
