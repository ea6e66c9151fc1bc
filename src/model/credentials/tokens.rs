//! Tokens.

use std::sync::Arc;

use chrono::TimeDelta;

use crate::model::{
    access::{grants::Scope, principal::Identity},
    clock::Time,
    ids::ProjectId,
};

pub const TOKEN_LIFETIME: TimeDelta = TimeDelta::hours(24);

/// The SHA-256 of a token, which is all that is stored of it.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct TokenDigest(pub [u8; 32]);

#[derive(Clone, Debug)]
pub struct Token {
    pub identity: Arc<Identity>,
    /// `None` if it is scoped to the account.
    pub project: Option<TokenProject>,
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
        Self { identity, project, methods, mfa_at, issued_at: now, expires_at: now + TOKEN_LIFETIME }
    }

    pub fn scope(&self) -> Scope {
        self.project.as_ref().map_or(Scope::Account, |project| Scope::Project(project.id))
    }

    /// A token made from this one. It ends when this one would.
    pub fn rescoped(&self, project: Option<TokenProject>, now: Time) -> Self {
        let earlier = self.methods.iter().filter(|method| *method != "token").cloned();
        Self {
            project,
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
