//! Tokens.

use std::{ops::Range, sync::Arc};

use chrono::TimeDelta;

use super::{delegated::Source, federated::Federation};
use crate::model::{
    access::{grants::Scope, identity::Identity},
    clock::Time,
    ids::ProjectId,
};

pub const TOKEN_LIFETIME: TimeDelta = TimeDelta::hours(24);

/// The SHA-256 of a token, which is all that is stored of it.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct TokenDigest(pub [u8; 32]);

impl std::fmt::Debug for TokenDigest {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str("TokenDigest")
    }
}

/// A secret starts with its kind, so that one statement on one table checks it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum SecretKind {
    Plain,
    /// An agency token, or the security token of a temporary key.
    Delegated,
    Federated,
}

impl SecretKind {
    pub fn prefix(self) -> &'static str {
        match self {
            Self::Plain => "",
            Self::Delegated => "d_",
            Self::Federated => "f_",
        }
    }

    pub fn of(secret: &[u8]) -> Self {
        let marked = [Self::Delegated, Self::Federated];
        marked.into_iter().find(|kind| secret.starts_with(kind.prefix().as_bytes())).unwrap_or(Self::Plain)
    }
}

/// How a token came to be.
#[derive(Clone, Debug)]
pub enum Lineage {
    /// From a user's password.
    Login,
    Federated(Box<Federation>),
    /// From assuming an agency.
    Assumed(Source),
}

#[derive(Clone, Debug)]
pub struct Token {
    pub identity: Arc<Identity>,
    /// `None` if it is scoped to the account.
    pub project: Option<TokenProject>,
    pub lineage: Lineage,
    pub methods: Vec<String>,
    /// When the second factor was given.
    pub mfa_at: Option<Time>,
    pub issued_at: Time,
    pub expires_at: Time,
}

#[derive(Clone, Debug)]
pub struct TokenProject {
    pub id: ProjectId,
    pub name: String,
}

impl Token {
    /// The token of a login with a password, and perhaps a code.
    pub fn new(identity: Arc<Identity>, project: Option<TokenProject>, mfa_at: Option<Time>, now: Time) -> Self {
        let methods = std::iter::once("password").chain(mfa_at.map(|_| "totp")).map(str::to_owned).collect();
        let lineage = Lineage::Login;
        Self { identity, project, lineage, methods, mfa_at, issued_at: now, expires_at: now + TOKEN_LIFETIME }
    }

    pub fn assumed(
        agency: Arc<Identity>,
        project: Option<TokenProject>,
        source: Source,
        mfa_at: Option<Time>,
        Range { start: issued_at, end: expires_at }: Range<Time>,
    ) -> Self {
        let (lineage, methods) = (Lineage::Assumed(source), vec!["assume_role".to_owned()]);
        Self { identity: agency, project, lineage, methods, mfa_at, issued_at, expires_at }
    }

    /// `ends_by` is when the provider's own session ends.
    pub fn federated(
        identity: Arc<Identity>,
        project: Option<TokenProject>,
        federation: Federation,
        ends_by: Option<Time>,
        now: Time,
    ) -> Self {
        let token = Self::new(identity, project, None, now);
        Self {
            lineage: Lineage::Federated(federation.into()),
            methods: vec!["mapped".to_owned()],
            expires_at: ends_by.map_or(token.expires_at, |end| end.min(token.expires_at)),
            ..token
        }
    }

    pub fn kind(&self) -> SecretKind {
        match self.lineage {
            Lineage::Login => SecretKind::Plain,
            Lineage::Federated(_) => SecretKind::Federated,
            Lineage::Assumed(_) => SecretKind::Delegated,
        }
    }

    pub fn federation(&self) -> Option<&Federation> {
        if let Lineage::Federated(federation) = &self.lineage { Some(federation) } else { None }
    }

    /// Such a token serves only to choose a scope.
    pub fn is_unscoped(&self) -> bool {
        self.federation().is_some_and(|federation| !federation.is_scoped)
    }

    pub fn scope(&self) -> Scope {
        self.project.as_ref().map_or(Scope::Account, |project| Scope::Project(project.id))
    }

    /// A token made from this one. It ends when this one would.
    pub fn rescoped(&self, project: Option<TokenProject>, now: Time) -> Self {
        let earlier = self.methods.iter().filter(|method| *method != "token").cloned();
        let mut lineage = self.lineage.clone();
        if let Lineage::Federated(federation) = &mut lineage {
            federation.is_scoped = true;
        }
        Self {
            project,
            lineage,
            methods: std::iter::once("token".to_owned()).chain(earlier).collect(),
            issued_at: now,
            ..self.clone()
        }
    }

    /// False once the user has lost their last role on the token's project.
    pub fn holds_its_scope(&self) -> bool {
        self.project.as_ref().is_none_or(|project| self.identity.permissions.can_enter(project.id))
    }
}
