//! Credentials that are made from another one and end with it: agency tokens and temporary keys.

use std::{ops::RangeInclusive, sync::Arc};

use chrono::TimeDelta;

use super::{
    logins::Reference,
    tokens::{Lineage, TOKEN_LIFETIME, TokenDigest},
};
use crate::model::{
    access::{identity::Identity, policy::Policy, principal::Credential},
    clock::Time,
    error::{Error, Result},
    ids::AccountId,
};

/// The credential at the start of a chain.
#[derive(Clone, Debug)]
pub enum Source {
    Token(TokenDigest),
    FederatedToken(TokenDigest),
    AccessKey(String),
}

/// What a credential passes on to one that is made from it.
pub struct Inheritance {
    pub source: Source,
    /// An agency token can be revoked by itself, so it counts beside the source.
    pub parent_token: Option<TokenDigest>,
    pub mfa_at: Option<Time>,
    pub ends_by: Time,
}

impl Inheritance {
    pub fn of(credential: &Credential, now: Time) -> Result<Self> {
        let (source, parent_token, expires_at) = match credential {
            Credential::Token(digest, token) => match &token.lineage {
                Lineage::Login => (Source::Token(*digest), None, Some(token.expires_at)),
                Lineage::Federated(_) => (Source::FederatedToken(*digest), None, Some(token.expires_at)),
                Lineage::Assumed(source) => (source.clone(), Some(*digest), Some(token.expires_at)),
            },
            Credential::AccessKey(access) => (Source::AccessKey(access.clone()), None, None),
            Credential::TemporaryKey(key) => (key.source.clone(), None, Some(key.expires_at)),
            Credential::Session { .. }
            | Credential::FederatedSession(_)
            | Credential::Vouched { .. }
            | Credential::Password { .. } => {
                return Err(Error::forbidden("this call takes a token or an access key"));
            }
        };
        let unlimited = Self { source, parent_token, mfa_at: credential.mfa_at(), ends_by: now + TOKEN_LIFETIME };
        Ok(unlimited.ending_by(expires_at))
    }

    pub fn ending_by(self, limit: Option<Time>) -> Self {
        Self { ends_by: limit.map_or(self.ends_by, |limit| limit.min(self.ends_by)), ..self }
    }
}

/// The agency that someone asks to assume.
pub struct WantedAgency {
    pub account: Reference,
    pub name: String,
    pub lifetime: Option<Lifetime>,
    /// Only for the audit trail.
    pub session_user: Option<String>,
}

pub struct WantedKey {
    /// `None` for a key that acts as the caller.
    pub agency: Option<WantedAgency>,
    pub lifetime: Lifetime,
    pub session_policy: Option<Policy>,
    /// The account that the request's scope names.
    pub account: Option<Reference>,
}

#[derive(Clone, Copy)]
pub struct Lifetime(pub TimeDelta);

impl Lifetime {
    const SECONDS: RangeInclusive<i64> = 900..=86_400;

    /// A key's, unless another is asked for.
    pub const SHORTEST: Self = Self(TimeDelta::seconds(*Self::SECONDS.start()));

    pub fn parse(seconds: &str) -> Result<Self> {
        let (least, most) = Self::SECONDS.into_inner();
        match seconds.parse() {
            Ok(seconds) if Self::SECONDS.contains(&seconds) => Ok(Self(TimeDelta::seconds(seconds))),
            _ => Err(Error::invalid("duration_seconds", format!("must be from {least} to {most}"))),
        }
    }
}

pub struct TemporaryKey {
    /// With the key's session policy, if it has one.
    pub identity: Arc<Identity>,
    pub access: String,
    pub sealed_secret: Vec<u8>,
    /// Of its security token.
    pub digest: TokenDigest,
    pub source: Source,
    pub mfa_at: Option<Time>,
    pub expires_at: Time,
}

impl TemporaryKey {
    /// What its sealed secret is bound to, so that the secret opens in no other row.
    pub fn sealing_context(account: AccountId, access: &str) -> String {
        format!("delegated_credentials/{account}/{access}")
    }
}
