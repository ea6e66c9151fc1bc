//! Who is asking, and what they may do.

use std::sync::Arc;

use super::Iam;
use crate::model::{
    access::{
        actions::Action,
        authority::Authority,
        policy::{Effect, Verdict},
        principal::{Credential, Identity, Principal},
    },
    accounts::{Account, address_lists::Channel, protect_policy::is_always_sensitive},
    audit::{Event, Origin, Record},
    clock::Time,
    credentials::tokens::{Token, TokenDigest},
    error::{Code, Error, Result},
    ids::UserId,
    users::User,
};

/// A caller with more policies that have conditions lets other requests go first between them.
const POLICIES_AT_ONCE: usize = 8;

/// Only the service makes one, from a credential that it has checked.
#[derive(Clone)]
pub struct Caller {
    pub(super) authority: Arc<Authority>,
    pub(super) origin: Origin,
    /// The live token that the request asks about, if it names one.
    pub(super) subject: Option<(TokenDigest, Arc<Token>)>,
}

impl Caller {
    pub(super) fn operator(account: Account, now: Time) -> Self {
        let authority = Authority::new(Principal::Operator(Arc::new(account)), Verdict::ALLOW_ALL);
        Self { authority: Arc::new(authority), origin: Origin::local(now), subject: None }
    }

    pub(super) fn principal(&self) -> &Principal {
        &self.authority.principal
    }

    /// The caller's account, for what all of its users may see. Everything else goes through `require`.
    pub fn account(&self) -> &Account {
        self.principal().account()
    }

    pub fn is(&self, user: UserId) -> bool {
        self.principal().user_id() == Some(user)
    }

    /// For a call that is about the caller's own user.
    pub fn user_id(&self) -> Result<UserId> {
        self.principal().user_id().ok_or_else(|| Error::forbidden("this call is for users only"))
    }

    pub fn token(&self) -> Option<&Token> {
        self.principal().credential()?.token()
    }

    /// When the caller gave their second factor.
    pub fn mfa_at(&self) -> Option<Time> {
        self.principal().credential()?.mfa_at()
    }

    /// `None` for the operator.
    pub(super) fn channel(&self) -> Option<Channel> {
        self.principal().credential().map(Credential::channel)
    }

    pub(super) fn now(&self) -> Time {
        self.origin.now
    }

    pub fn may(&self, action: Action) -> bool {
        self.authority.decide(action) == Some(Effect::Allow)
    }

    pub fn is_denied(&self, action: Action) -> bool {
        self.authority.decide(action) == Some(Effect::Deny)
    }

    pub(super) fn require(&self, action: Action) -> Result<&Account> {
        match self.authority.decide(action) {
            Some(Effect::Allow) if is_always_sensitive(action) => self.require_recent_code().map(|()| self.account()),
            Some(Effect::Allow) => Ok(self.account()),
            Some(Effect::Deny) => Err(Error::forbidden(format!("a policy denies you {}", action.name()))),
            None => Err(Error::forbidden(format!("you lack the permission {}", action.name()))),
        }
    }

    /// For an action that needs no Allow of its own.
    pub(super) fn require_not_denied(&self, action: Action) -> Result<&Account> {
        if self.is_denied(action) { self.require(action) } else { Ok(self.account()) }
    }

    /// For what users can always learn about themselves.
    pub(super) fn require_unless_self(&self, action: Action, user: UserId) -> Result<&Account> {
        if self.is(user) { Ok(self.account()) } else { self.require(action) }
    }

    /// For what users may do for themselves unless a policy denies it.
    pub(super) fn require_or_self_service(&self, action: Action, user: UserId) -> Result<&Account> {
        if self.is(user) { self.require_not_denied(action) } else { self.require(action) }
    }

    pub(super) fn require_operator(&self, operation: &str) -> Result<()> {
        if matches!(self.principal(), Principal::Operator(_)) {
            return Ok(());
        }
        Err(Error::forbidden(format!("only the operator can {operation}, on the command line")))
    }

    pub(super) fn require_security_administrator(&self, operation: &str) -> Result<()> {
        self.authority.require_security_administrator(operation)
    }

    /// A write with this record commits only while the caller's credential and rights are as they were checked.
    pub(super) fn record(&self, event: Event) -> Record {
        let record = self.origin.record(self.account().id, self.principal().actor(), event);
        Record { authority: Some(self.authority.clone()), ..record }
    }
}

impl Iam {
    /// The caller behind a credential that has been checked, unless the account's address list refuses them.
    pub(super) async fn caller(
        &self,
        identity: Arc<Identity>,
        credential: Credential,
        origin: Origin,
    ) -> Result<Caller> {
        let verdict = {
            let facts = identity.facts(&credential, origin.now);
            let mut parts = identity.permissions.verdicts(&facts);
            let mut verdict = parts.by_ref().take(POLICIES_AT_ONCE + 1).fold(Verdict::default(), Verdict::union);
            if parts.size_hint().0 > 0 {
                let _turn = Box::pin(self.long_evaluations.take(identity.account.id)).await?;
                for part in parts {
                    verdict = verdict.union(part);
                    tokio::task::yield_now().await;
                }
            }
            verdict
        };
        let authority = Arc::new(Authority::new(Principal::User(identity, credential), verdict));
        self.store.check_address_of(&authority.principal, &origin).await?;
        Ok(Caller { authority, origin, subject: None })
    }

    /// For what nobody can do for another user, whatever their permissions.
    pub(super) async fn require_self<'a>(
        &self,
        caller: &'a Caller,
        action: Action,
        user: UserId,
    ) -> Result<&'a Account> {
        if !caller.is(user) {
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

    pub(super) async fn require_to_manage(&self, caller: &Caller, user: &User) -> Result<()> {
        let authority = &caller.authority;
        if caller.is(user.id) || authority.is_security_administrator() {
            return authority.require_to_manage(user.id, user.is_owner, &[]);
        }
        let theirs = &self.store.identity(user.account_id, user.id).await?.permissions;
        authority.require_to_manage(user.id, theirs.is_owner, theirs.roles.all())
    }
}
