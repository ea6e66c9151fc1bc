//! Who is asking, and with which credential.

use std::sync::Arc;

use uuid::Uuid;

use super::{permissions::Permissions, policy::Facts};
use crate::model::{
    accounts::{Account, address_lists::Channel},
    audit::{Actor, Target},
    clock::Time,
    credentials::tokens::{Token, TokenDigest, TokenProject},
    ids::UserId,
};

#[derive(Clone)]
pub enum Principal {
    User(Arc<Identity>, Credential),
    /// The command line. Whoever can reach the database has the owner's rights.
    Operator(Arc<Account>),
}

#[derive(Clone)]
pub enum Credential {
    Token(TokenDigest, Arc<Token>),
    AccessKey(String),
    /// `mfa_at` is when the second factor was given.
    Session {
        digest: TokenDigest,
        mfa_at: Option<Time>,
    },
    /// Given with this very request, or a mailed link in its place.
    Password {
        mfa_at: Option<Time>,
        channel: Channel,
    },
}

/// A user with their account and roles, as they are at this request.
#[derive(Clone, Debug)]
pub struct Identity {
    pub account: Arc<Account>,
    pub user_id: UserId,
    pub user_name: String,
    pub password_changed_at: Option<Time>,
    pub token_epoch: i64,
    pub permissions: Permissions,
    pub access_version: AccessVersion,
}

/// Changes whenever a credential of an account ends, or anyone's rights in it change.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct AccessVersion(pub Uuid);

impl Identity {
    pub fn actor(&self) -> Actor {
        Actor::User { id: self.user_id, name: self.user_name.clone() }
    }

    pub fn target(&self) -> Target {
        Target::new("user", self.user_id, &self.user_name)
    }

    /// What conditions can ask about a request with `credential`.
    pub fn facts<'a>(&'a self, credential: &'a Credential, now: Time) -> Facts<'a> {
        Facts {
            now,
            account_name: self.account.name.as_str(),
            user_id: self.user_id,
            user_name: &self.user_name,
            project_name: credential.project().map(|project| project.name.as_str()),
            mfa_at: credential.mfa_at(),
        }
    }
}

impl Credential {
    pub fn mfa_at(&self) -> Option<Time> {
        match self {
            Self::Token(_, token) => token.mfa_at,
            Self::AccessKey(_) => None,
            Self::Session { mfa_at, .. } | Self::Password { mfa_at, .. } => *mfa_at,
        }
    }

    pub fn channel(&self) -> Channel {
        match self {
            Self::Token(..) | Self::AccessKey(_) => Channel::Api,
            Self::Session { .. } => Channel::Console,
            Self::Password { channel, .. } => *channel,
        }
    }

    pub fn token(&self) -> Option<&Token> {
        match self {
            Self::Token(_, token) => Some(token),
            Self::AccessKey(_) | Self::Session { .. } | Self::Password { .. } => None,
        }
    }

    /// The project that it is scoped to, while the user has a role there.
    fn project(&self) -> Option<&TokenProject> {
        self.token().filter(|token| token.holds_its_scope())?.project.as_ref()
    }
}

impl Principal {
    pub fn of_token(digest: TokenDigest, token: Arc<Token>) -> Self {
        Self::User(token.identity.clone(), Credential::Token(digest, token))
    }

    pub fn account(&self) -> &Account {
        match self {
            Self::User(identity, _) => &identity.account,
            Self::Operator(account) => account,
        }
    }

    pub fn user_id(&self) -> Option<UserId> {
        match self {
            Self::User(identity, _) => Some(identity.user_id),
            Self::Operator(_) => None,
        }
    }

    pub fn credential(&self) -> Option<&Credential> {
        match self {
            Self::User(_, credential) => Some(credential),
            Self::Operator(_) => None,
        }
    }

    pub fn actor(&self) -> Actor {
        match self {
            Self::User(identity, _) => identity.actor(),
            Self::Operator(_) => Actor::Operator,
        }
    }

    /// `None` for the operator, whom nothing limits.
    pub fn permissions(&self) -> Option<&Permissions> {
        match self {
            Self::User(identity, _) => Some(&identity.permissions),
            Self::Operator(_) => None,
        }
    }

    /// The version at which the credential was checked. `None` for the operator, who cannot be revoked.
    pub fn access_version(&self) -> Option<AccessVersion> {
        match self {
            Self::User(identity, _) => Some(identity.access_version),
            Self::Operator(_) => None,
        }
    }

    /// Whether this principal, read afresh, may still do all that `earlier` might.
    pub fn covers(&self, earlier: &Self, now: Time) -> bool {
        match (self, earlier) {
            (Self::User(identity, credential), Self::User(before, old_credential)) => {
                let has_same_facts = || identity.facts(credential, now) == before.facts(old_credential, now);
                identity.permissions.cover(&before.permissions)
                    && (!identity.permissions.depend_on_facts() || has_same_facts())
            }
            (Self::Operator(_), Self::Operator(_)) => true,
            (Self::User(..) | Self::Operator(_), _) => false,
        }
    }
}
