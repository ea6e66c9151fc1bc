use secrecy::{ExposeSecret, SecretString};
use serde_json::{Value, json};

use super::assumption::{assumption_records, person_behind};
use crate::{
    crypto::random,
    model::{
        access::{actions::Action, identity::Identity, policy::Policy},
        audit::{Event, Record, Target},
        clock::Time,
        credentials::{
            delegated::{Inheritance, TemporaryKey, WantedKey},
            tokens::SecretKind,
        },
        error::{Error, Result},
    },
    service::{Caller, Iam},
    store::Delegated,
};

/// The secrets are returned this once.
pub struct IssuedKey {
    pub access: String,
    pub secret: SecretString,
    pub security_token: SecretString,
    pub expires_at: Time,
}

impl Iam {
    pub async fn create_temporary_key(&self, caller: &Caller, wanted: &WantedKey) -> Result<IssuedKey> {
        if let Some(agency) = &wanted.agency {
            let issue = async {
                let (holder, inheritance) = self.assume(caller, agency).await?;
                self.issue_key(caller, &holder, inheritance, wanted).await
            };
            return self.audit_refused_assumption(caller, agency, issue.await).await;
        }
        if caller.temporary_key().is_some() {
            return Err(Error::forbidden("a temporary key cannot get another one with the method token"));
        }
        caller.require_not_denied(Action::CreateTemporaryCredential)?;
        let (holder, credential) = person_behind(caller)?;
        self.issue_key(caller, holder, Inheritance::of(credential, caller.now())?, wanted).await
    }

    async fn issue_key(
        &self,
        caller: &Caller,
        holder: &Identity,
        inheritance: Inheritance,
        wanted: &WantedKey,
    ) -> Result<IssuedKey> {
        if let Some(other) = wanted.account.as_ref().filter(|named| !named.names(&holder.account)) {
            return Err(Error::not_found("domain", other.text()));
        }
        let inheritance = inheritance.ending_by(Some(caller.now() + wanted.lifetime.0));
        let ((access, secret), (security_token, digest)) =
            (random::access_key(), random::token_of_kind(SecretKind::Delegated));
        let context = TemporaryKey::sealing_context(holder.account.id, &access);
        let sealed_secret = &self.sealing_key()?.seal(secret.expose_secret().as_bytes(), &context)?;
        let session_policy = wanted.session_policy.as_ref();

        let details = json!({
            "user_id": holder.person().id(),
            "expires_at": inheritance.ends_by,
            "session_user": wanted.agency.as_ref().and_then(|agency| agency.session_user.as_ref()),
            "policy": session_policy.map(Policy::document),
        });
        let event = Event::new("create", Target::new("temporary_key", &access, &access));
        let created = caller.record(event.with_changes(&Value::Null, &details));
        let mut records = Vec::new();
        if wanted.agency.is_some() {
            records = assumption_records(caller, holder, json!({"access": access}));
        }
        records.push(Record { account_id: holder.account.id, actor: holder.actor(), ..created });

        let mut tx = self.store.begin(caller.account().id).await?;
        let key = Delegated::Key { access: &access, sealed_secret, session_policy };
        tx.insert_delegated(digest, holder, &inheritance, key, caller.now()).await?;
        tx.commit_all(&records).await?;
        Ok(IssuedKey { access, secret, security_token, expires_at: inheritance.ends_by })
    }
}
