//! Who is asking, and with which credential.

use std::sync::Arc;

use super::{
    identity::{AccessVersion, Identity},
    permissions::Permissions,
    policy::{Facts, Verdict},
};
use crate::model::{
    accounts::{Account, address_lists::Channel},
    audit::Actor,
    clock::Time,
    credentials::{
        delegated::TemporaryKey,
        federated::ProviderRef,
        tokens::{Token, TokenDigest, TokenProject},
    },
    ids::UserId,
};

#[derive(Clone)]
pub enum Principal {
    /// A user, an agency or a federated user.
    Identified(Arc<Identity>, Credential),
    /// The command line. Whoever can reach the database has the owner's rights.
    Operator(Arc<Account>),
}

#[derive(Clone)]
pub enum Credential {
    Token(TokenDigest, Arc<Token>),
    AccessKey(String),
    TemporaryKey(Arc<TemporaryKey>),
    /// `mfa_at` is when the second factor was given.
    Session {
        digest: TokenDigest,
        mfa_at: Option<Time>,
    },
    /// A stay in the console that began at an identity provider.
    FederatedSession(TokenDigest),
    /// An identity provider's assertion, given with this very request.
    Vouched {
        provider: Arc<ProviderRef>,
        channel: Channel,
    },
    /// Given with this very request, or a mailed link in its place.
    Password {
        mfa_at: Option<Time>,
        channel: Channel,
    },
}

impl Identity {
    /// What conditions can ask about a request with `credential`.
    pub fn facts<'a>(&'a self, credential: &'a Credential, now: Time) -> Facts<'a> {
        let project_name = credential.project().map(|project| project.name.as_str());
        Facts { project_name, ..self.facts_at(now, credential.mfa_at()) }
    }
}

impl Credential {
    pub fn mfa_at(&self) -> Option<Time> {
        match self {
            Self::Token(_, token) => token.mfa_at,
            Self::AccessKey(_) | Self::FederatedSession(_) | Self::Vouched { .. } => None,
            Self::TemporaryKey(key) => key.mfa_at,
            Self::Session { mfa_at, .. } | Self::Password { mfa_at, .. } => *mfa_at,
        }
    }

    pub fn channel(&self) -> Channel {
        match self {
            Self::Token(..) | Self::AccessKey(_) | Self::TemporaryKey(_) => Channel::Api,
            Self::Session { .. } | Self::FederatedSession(_) => Channel::Console,
            Self::Password { channel, .. } | Self::Vouched { channel, .. } => *channel,
        }
    }

    pub fn token(&self) -> Option<&Token> {
        if let Self::Token(_, token) = self { Some(token) } else { None }
    }

    pub fn temporary_key(&self) -> Option<&TemporaryKey> {
        if let Self::TemporaryKey(key) = self { Some(key) } else { None }
    }

    /// The project that it is scoped to, while the user has a role there.
    fn project(&self) -> Option<&TokenProject> {
        self.token().filter(|token| token.holds_its_scope())?.project.as_ref()
    }
}

impl Principal {
    pub fn of_token(digest: TokenDigest, token: Arc<Token>) -> Self {
        Self::Identified(token.identity.clone(), Credential::Token(digest, token))
    }

    pub fn account(&self) -> &Account {
        match self {
            Self::Identified(identity, _) => &identity.account,
            Self::Operator(account) => account,
        }
    }

    pub fn identity(&self) -> Option<&Arc<Identity>> {
        match self {
            Self::Identified(identity, _) => Some(identity),
            Self::Operator(_) => None,
        }
    }

    /// `None` unless this is one of the account's users.
    pub fn user_id(&self) -> Option<UserId> {
        self.identity()?.user_id()
    }

    pub fn credential(&self) -> Option<&Credential> {
        match self {
            Self::Identified(_, credential) => Some(credential),
            Self::Operator(_) => None,
        }
    }

    pub fn actor(&self) -> Actor {
        self.identity().map_or(Actor::Operator, |identity| identity.actor())
    }

    /// `None` for the operator, whom nothing limits.
    pub fn permissions(&self) -> Option<&Permissions> {
        self.identity().map(|identity| &identity.permissions)
    }

    /// The versions at which the credential was checked: that of its account, and that of the account from which an
    /// agency was assumed, if it is another. The operator has none, and cannot be revoked.
    pub fn access_versions(&self) -> [Option<AccessVersion>; 2] {
        let own = self.identity().map(|identity| identity.access_version);
        [own, self.identity().map(|identity| identity.person().access_version).filter(|home| Some(*home) != own)]
    }

    /// Whether this principal, read afresh, may still do all that `earlier` might.
    pub fn covers(&self, earlier: &Self, now: Time) -> bool {
        match (self, earlier) {
            (Self::Identified(identity, credential), Self::Identified(before, old_credential)) => {
                let has_same_facts = || identity.facts(credential, now) == before.facts(old_credential, now);
                let may_assume = identity.agency().is_none_or(|agency| {
                    agency.verdicts(now, credential.mfa_at()).fold(Verdict::default(), Verdict::union).allows_assuming()
                });
                may_assume
                    && identity.permissions.cover(&before.permissions)
                    && (!identity.permissions.depend_on_facts() || has_same_facts())
            }
            (Self::Operator(_), Self::Operator(_)) => true,
            (Self::Identified(..) | Self::Operator(_), _) => false,
        }
    }
}
