//! Assuming an agency.

use std::sync::Arc;

use secrecy::SecretString;
use serde_json::{Value, json};

use super::tokens::resolve_scope;
use crate::{
    crypto::random,
    model::{
        access::{
            identity::Identity,
            principal::{Credential, Principal},
        },
        accounts::address_lists::Channel,
        audit::{Event, Record, Target},
        credentials::{
            delegated::{Inheritance, WantedAgency},
            logins::WantedScope,
            tokens::{SecretKind, Token},
        },
        error::{Code, Error, Result},
        ids::AccountId,
    },
    service::{Caller, Iam},
    store::Delegated,
};

impl Iam {
    pub async fn log_in_as_agency(
        &self,
        caller: &Caller,
        wanted: &WantedAgency,
        scope: &WantedScope,
    ) -> Result<(SecretString, Token)> {
        let issue = async {
            let (agency, inheritance) = self.assume(caller, wanted).await?;
            let mut tx = self.store.begin(caller.account().id).await?;
            let project = resolve_scope(&mut tx, caller, &agency, scope).await?;
            let project_id = project.as_ref().map(|project| project.id);
            let (secret, digest) = random::token_of_kind(SecretKind::Delegated);
            let details = Delegated::Token { project: project_id };
            tx.insert_delegated(digest, &agency, &inheritance, details, caller.now()).await?;
            let details = json!({"project_id": project_id, "session_user": wanted.session_user});
            tx.commit_all(&assumption_records(caller, &agency, details)).await?;

            let Inheritance { source, mfa_at, ends_by, .. } = inheritance;
            Ok((secret, Token::assumed(agency, project, source, mfa_at, caller.now()..ends_by)))
        };
        self.audit_refused_assumption(caller, wanted, issue.await).await
    }

    /// The agency as the caller's new credential will act, and what that credential gets from the caller's.
    pub(super) async fn assume(&self, caller: &Caller, wanted: &WantedAgency) -> Result<(Arc<Identity>, Inheritance)> {
        let (person, credential) = person_behind(caller)?;
        caller.require_scope()?;
        caller.require_unconfined("assume an agency")?;
        // Whether there is such an account or agency is only for those whom it trusts to know.
        let unknown = || Error::not_found("agency", format_args!("{}/{}", wanted.account.text(), wanted.name));
        let mut db = self.store.db(person.account.id).await?;
        let account = db.account_by(&wanted.account).await?.map_or(AccountId::UNKNOWN, |account| account.id);
        let agency = db.agency_named(account, &wanted.name).await?;
        drop(db);
        let agency = agency.filter(|agency| agency.trusts(person.account.id)).ok_or_else(unknown)?;
        let identity = self.store.assumed(&agency, person.clone()).await?.ok_or_else(unknown)?;

        if !self.may_assume(&identity, credential.mfa_at(), caller.now()).await? {
            return Err(Error::forbidden("you lack the permission iam:tokens:assume for this agency"));
        }
        if agency.is_expired(caller.now()) {
            return Err(Error::forbidden(format!("the agency {} has expired", identity.name)));
        }
        self.store.check_address(&identity.account, Channel::Api, &caller.origin).await?;
        let inheritance = Inheritance::of(credential, caller.now())?.ending_by(agency.expires_at);
        Ok((identity, inheritance.ending_by(wanted.lifetime.map(|lifetime| caller.now() + lifetime.0))))
    }

    /// Passes `outcome` on, once it is in the caller's trail if it is a refusal. The other account is not told, or
    /// any stranger could fill its trail.
    pub(super) async fn audit_refused_assumption<T>(
        &self,
        caller: &Caller,
        wanted: &WantedAgency,
        outcome: Result<T>,
    ) -> Result<T> {
        match outcome {
            Err(refusal) if matches!(refusal.code, Code::NotFound | Code::Forbidden | Code::AddressRefused) => {
                let name = format!("{:.64}/{:.64}", wanted.account.text(), wanted.name);
                let event = Event::new("assume", Target { kind: "agency".to_owned(), id: None, name: Some(name) });
                Err(self
                    .commit_refusal(self.store.begin(caller.account().id).await?, caller.record(event), refusal)
                    .await)
            }
            outcome => outcome,
        }
    }
}

pub(super) fn person_behind(caller: &Caller) -> Result<(&Arc<Identity>, &Credential)> {
    match caller.principal() {
        Principal::Identified(identity, credential) => Ok((identity, credential)),
        Principal::Operator(_) => Err(Error::forbidden("this call takes a token or an access key")),
    }
}

/// One for the caller's account and, if that is another, one for the agency's.
pub(super) fn assumption_records(caller: &Caller, agency: &Identity, details: Value) -> Vec<Record> {
    let event = Event::new("assume", agency.target()).with_changes(&Value::Null, &details);
    let at_home = caller.record(event.with_changes(&Value::Null, &json!({"domain_id": agency.account.id})));
    let is_abroad = agency.account.id != at_home.account_id;
    let abroad = is_abroad.then(|| Record { account_id: agency.account.id, actor: agency.actor(), ..at_home.clone() });
    std::iter::once(at_home).chain(abroad).collect()
}
