//! Who is asking, and what they may do.

use std::sync::Arc;

use super::Iam;
use crate::model::{
    access::{
        actions::Action,
        grants::HeldRole,
        permissions::Permissions,
        policy::{Effect, Facts},
    },
    accounts::Account,
    audit::{Actor, Event, Origin, Record},
    clock::Time,
    credentials::tokens::{Identity, Token, TokenDigest},
    error::{Code, Error, Result},
    ids::UserId,
    users::User,
};

/// Only the service makes one, from a credential that it has checked.
#[derive(Clone)]
pub struct Caller {
    pub(super) identity: Arc<Identity>,
    pub(super) token: Option<Arc<Token>>,
    pub(super) origin: Origin,
    /// The live token that the request asks about, if it names one.
    pub(super) subject: Option<(TokenDigest, Arc<Token>)>,
}

/// Stands in for a user on the command line.
const OPERATOR: UserId = UserId(uuid::Uuid::nil());

impl Caller {
    /// Whoever can reach the database has the owner's rights.
    pub(super) fn operator(account: Account, now: Time) -> Self {
        let identity = Identity {
            account: Arc::new(account),
            user_id: OPERATOR,
            user_name: String::new(),
            password_changed_at: None,
            token_epoch: 0,
            permissions: Permissions { is_owner: true, roles: Vec::new() },
        };
        Self { identity: Arc::new(identity), token: None, origin: Origin::local(now), subject: None }
    }

    /// Someone who gave their password. The token is never stored; it tells policies about the second factor.
    pub(super) fn signed_in(identity: Identity, mfa_at: Option<Time>, origin: Origin) -> Self {
        let identity = Arc::new(identity);
        Self {
            token: Some(Arc::new(Token::new(identity.clone(), None, mfa_at, origin.now))),
            identity,
            origin,
            subject: None,
        }
    }

    /// The caller's account, for what all of its users may see. Everything else goes through `require`.
    pub fn account(&self) -> &Account {
        &self.identity.account
    }

    pub fn user_id(&self) -> UserId {
        self.identity.user_id
    }

    /// `None` if the request is signed.
    pub fn token(&self) -> Option<&Token> {
        self.token.as_deref()
    }

    pub(super) fn now(&self) -> Time {
        self.origin.now
    }

    pub(super) fn permissions(&self) -> &Permissions {
        &self.identity.permissions
    }

    fn facts(&self) -> Facts<'_> {
        let project = self.token().filter(|token| token.holds_its_scope()).and_then(|token| token.project.as_ref());
        Facts {
            now: self.now(),
            account_name: self.account().name.as_str(),
            user_id: self.user_id(),
            user_name: &self.identity.user_name,
            project_name: project.map(|project| project.name.as_str()),
            mfa_at: self.token().and_then(|token| token.mfa_at),
        }
    }

    pub fn may(&self, action: Action) -> bool {
        self.require(action).is_ok()
    }

    pub fn is_denied(&self, action: Action) -> bool {
        self.require_not_denied(action).is_err()
    }

    pub(super) fn require(&self, action: Action) -> Result<&Account> {
        match self.permissions().decide(action, &self.facts()) {
            Some(Effect::Allow) => Ok(self.account()),
            Some(Effect::Deny) => Err(Error::forbidden(format!("a policy denies you {}", action.name()))),
            None => Err(Error::forbidden(format!("you lack the permission {}", action.name()))),
        }
    }

    /// For an action that needs no Allow of its own.
    pub(super) fn require_not_denied(&self, action: Action) -> Result<&Account> {
        if self.permissions().decide(action, &self.facts()).is_none() {
            return Ok(self.account());
        }
        self.require(action)
    }

    /// For what users can always learn about themselves.
    pub(super) fn require_unless_self(&self, action: Action, user: UserId) -> Result<&Account> {
        if user == self.user_id() { Ok(self.account()) } else { self.require(action) }
    }

    /// For what users may do for themselves unless a policy denies it.
    pub(super) fn require_or_self_service(&self, action: Action, user: UserId) -> Result<&Account> {
        if user == self.user_id() { self.require_not_denied(action) } else { self.require(action) }
    }

    pub(super) fn require_operator(&self, operation: &str) -> Result<()> {
        if self.user_id() == OPERATOR {
            return Ok(());
        }
        Err(Error::forbidden(format!("only the operator can {operation}, on the command line")))
    }

    pub(super) fn require_security_administrator(&self, operation: &str) -> Result<()> {
        if self.permissions().is_security_administrator() {
            return Ok(());
        }
        Err(Error::forbidden(format!("only a Security Administrator can {operation}")))
    }

    fn require_to_hold(&self, roles: &[HeldRole], operation: &str) -> Result<()> {
        match self.permissions().first_beyond(roles, &self.facts()) {
            Some(role) => {
                self.require_security_administrator(&format!("{operation} {}, which is beyond your own", role.name))
            }
            None => Ok(()),
        }
    }

    /// Taking a Deny away is a privilege escalation, and giving one can shut an administrator out.
    pub(super) fn require_to_hand_out(&self, roles: &[HeldRole]) -> Result<()> {
        if roles.iter().any(|role| role.policy.has_deny()) {
            self.require_security_administrator("give or take a role that has a Deny")?;
        }
        self.require_to_hold(roles, "give or take the role")
    }

    pub(super) fn record(&self, event: Event) -> Record {
        let actor = if self.user_id() == OPERATOR { Actor::Operator } else { self.identity.actor() };
        self.origin.record(self.account().id, actor, event)
    }
}

impl Iam {
    /// For what nobody can do for another user, whatever their permissions.
    pub(super) async fn require_self<'a>(
        &self,
        caller: &'a Caller,
        action: Action,
        user: UserId,
    ) -> Result<&'a Account> {
        if user != caller.user_id() {
            self.user(caller, user).await?;
            return Err(Error::forbidden("this call is for your own user only"));
        }
        caller.require_or_self_service(action, user)
    }

    pub async fn may_manage(&self, caller: &Caller, user: &User) -> Result<bool> {
        match self.require_to_manage(caller, user).await {
            Err(refusal) if refusal.code == Code::Forbidden => Ok(false),
            outcome => outcome.map(|()| true),
        }
    }

    /// Whoever changes a user can become that user, so they must hold all that the user does.
    pub(super) async fn require_to_manage(&self, caller: &Caller, user: &User) -> Result<()> {
        if user.is_owner && !caller.permissions().is_owner {
            return Err(Error::forbidden("only the account's owner can change the owner"));
        }
        if user.id == caller.user_id() || caller.permissions().is_security_administrator() {
            return Ok(());
        }
        let theirs = self.store.db().await?.identity(user.account_id, user.id).await?;
        caller.require_to_hold(&theirs.permissions.roles, "change a user with the role")
    }
}
