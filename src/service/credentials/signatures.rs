//! Accepting a request that is signed with an access key.

use chrono::TimeDelta;
use secrecy::ExposeSecret;

use crate::{
    crypto::signature::{Signature, SignedRequest, refusal},
    model::{access::principal::Credential, audit::Origin, credentials::access_keys::KeyHolder, error::Result},
    service::{Caller, Iam},
    store::Store,
};

/// How far a key's recorded last use may lag, so that not every request is a write.
const USE_RESOLUTION: TimeDelta = TimeDelta::minutes(5);

impl Iam {
    pub async fn authenticate_signature(&self, origin: Origin, request: &SignedRequest<'_>) -> Result<Caller> {
        let signature = Signature::read(request, self.node.clock.real(origin.now))?;
        let holder =
            self.store.key_holder(signature.access).await?.ok_or_else(|| refusal("the access key is unknown"))?;
        let secret = self.node.keyring.open(&holder.sealed_secret, &holder.key.sealing_context())?;
        signature.verify(request, secret.expose_secret())?;

        if let Some(obstacle) = holder.obstacle(origin.now) {
            return Err(refusal(obstacle));
        }
        let credential = Credential::AccessKey(holder.key.access.clone());
        let caller = self.caller(holder.identity.clone(), credential, origin).await?;
        check_claimed_ids(&self.store, &holder, request).await?;
        if holder.key.last_used_at.is_none_or(|at| at + USE_RESOLUTION <= caller.now()) {
            self.store.quick_db().await?.note_key_use(&holder.key, caller.now()).await?;
        }
        Ok(caller)
    }
}

/// The Go SDK does not sign these headers, so they can refuse a request but decide nothing else.
async fn check_claimed_ids(store: &Store, holder: &KeyHolder, request: &SignedRequest<'_>) -> Result<()> {
    let account = holder.key.account_id;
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
