//! Accepting a request that is signed with an access key.

use std::sync::Arc;

use chrono::TimeDelta;
use secrecy::ExposeSecret;

use crate::{
    crypto::{
        random,
        signature::{Signature, SignedRequest, refusal},
    },
    model::{
        access::principal::Credential,
        audit::Origin,
        credentials::{delegated::TemporaryKey, tokens::SecretKind},
        error::Result,
        ids::AccountId,
    },
    service::{Caller, Iam},
    store::{ReadAhead, Store},
};

/// How far a key's recorded last use may lag, so that not every request is a write.
const USE_RESOLUTION: TimeDelta = TimeDelta::minutes(5);

impl Iam {
    pub async fn authenticate_signature(
        &self,
        origin: Origin,
        request: &SignedRequest<'_>,
        read_ahead: ReadAhead,
    ) -> Result<Caller> {
        let signature = Signature::read(request, self.node.clock.real(origin.now))?;
        if let Some(key) = self.temporary_key_of(request, signature.access, read_ahead.clone()).await? {
            return Ok(Caller { read_ahead, ..self.accept_temporary_key(origin, request, &signature, key).await? });
        }
        self.accept_access_key(origin, request, &signature, read_ahead.anew()).await
    }

    async fn accept_access_key(
        &self,
        origin: Origin,
        request: &SignedRequest<'_>,
        signature: &Signature<'_>,
        read_ahead: ReadAhead,
    ) -> Result<Caller> {
        let unknown =
            || refusal("the access key is unknown, or a temporary one that has ended or lacks its X-Security-Token");
        let holder = self.store.key_holder(signature.access, read_ahead.clone()).await?.ok_or_else(unknown)?;
        let secret = self.node.keyring.open(&holder.sealed_secret, &holder.key.sealing_context())?;
        signature.verify(request, secret.expose_secret())?;

        if let Some(obstacle) = holder.obstacle(origin.now) {
            return Err(refusal(obstacle));
        }
        let credential = Credential::AccessKey(holder.key.access.clone());
        let caller = self.caller(holder.identity.clone(), credential, origin).await?;
        check_claimed_ids(&self.store, holder.key.account_id, request).await?;
        if holder.key.last_used_at.is_none_or(|at| at + USE_RESOLUTION <= caller.now()) {
            self.store.quick_db().await?.note_key_use(&holder.key, caller.now()).await?;
        }
        Ok(Caller { read_ahead, ..caller })
    }

    /// Any other security token is ignored: clients send one beside a permanent key too.
    async fn temporary_key_of(
        &self,
        request: &SignedRequest<'_>,
        access: &str,
        read_ahead: ReadAhead,
    ) -> Result<Option<TemporaryKey>> {
        let security_token = request.header("x-security-token").ok().flatten().unwrap_or_default().as_bytes();
        if SecretKind::of(security_token) != SecretKind::Delegated {
            return Ok(None);
        }
        Ok(self
            .store
            .temporary_key(random::digest(security_token), read_ahead)
            .await?
            .filter(|key| key.access == access))
    }

    async fn accept_temporary_key(
        &self,
        origin: Origin,
        request: &SignedRequest<'_>,
        signature: &Signature<'_>,
        key: TemporaryKey,
    ) -> Result<Caller> {
        let account = key.identity.account.id;
        let secret =
            self.node.keyring.open(&key.sealed_secret, &TemporaryKey::sealing_context(account, &key.access))?;
        signature.verify(request, secret.expose_secret())?;
        if key.expires_at <= origin.now {
            return Err(refusal("the temporary key has expired"));
        }
        let caller = self.caller(key.identity.clone(), Credential::TemporaryKey(Arc::new(key)), origin).await?;
        check_claimed_ids(&self.store, account, request).await.map(|()| caller)
    }
}

/// The Go SDK does not sign these headers, so they can refuse a request but decide nothing else.
async fn check_claimed_ids(store: &Store, account: AccountId, request: &SignedRequest<'_>) -> Result<()> {
    let claimed = |header| request.header(header).map(|value| value.filter(|value| !value.is_empty()));
    if claimed("x-domain-id")?.is_some_and(|id| id != account.to_string()) {
        return Err(refusal("X-Domain-Id is not the access key's account"));
    }
    let Some(project) = claimed("x-project-id")? else { return Ok(()) };
    match project.parse() {
        Ok(id) if store.quick_db().await?.project(account, id).await?.is_some() => Ok(()),
        _ => Err(refusal("X-Project-Id is not a project of the access key's account")),
    }
}
