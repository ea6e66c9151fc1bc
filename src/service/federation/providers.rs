use super::{require_to_write, with_warnings};
use crate::{
    model::{
        access::actions::Action,
        audit::Event,
        error::{Code, Error, Result},
        federation::{
            protocols::ProtocolKind,
            providers::{MOST_PROVIDERS, Provider, ProviderChange, ProviderName},
        },
    },
    service::{Caller, Iam},
    store::Tx,
};

impl Iam {
    pub async fn providers(&self, caller: &Caller) -> Result<Vec<Provider>> {
        let account = caller.require(Action::ListIdentityProviders)?;
        self.store.db(account.id).await?.providers(account.id).await
    }

    pub async fn provider(&self, caller: &Caller, name: &str) -> Result<Provider> {
        self.read_provider(caller, Action::GetIdentityProvider, name).await
    }

    pub(super) async fn read_provider(&self, caller: &Caller, action: Action, name: &str) -> Result<Provider> {
        let account = caller.require(action)?;
        self.store.db(account.id).await?.provider(account.id, name).await
    }

    pub async fn create_provider(&self, caller: &Caller, name: String, details: ProviderChange) -> Result<Provider> {
        let account = require_to_write(caller, Action::CreateIdentityProvider)?;
        let provider = Provider::new(account.id, ProviderName::parse(name)?, details);
        let mut tx = self.store.lock_federation(account.id).await?;
        let event = add_provider(&mut tx, &provider).await?;
        tx.commit(caller.record(event)).await.map(|()| provider)
    }

    pub async fn update_provider(&self, caller: &Caller, name: &str, change: ProviderChange) -> Result<Provider> {
        self.change_provider(caller, Action::UpdateIdentityProvider, name, &[], |provider| provider.apply(change)).await
    }

    /// `documents` are the JWK set or the metadata whose keys `edit` puts in.
    pub(super) async fn change_provider(
        &self,
        caller: &Caller,
        action: Action,
        name: &str,
        documents: &[(ProtocolKind, &str)],
        edit: impl FnOnce(&mut Provider) -> Result<()>,
    ) -> Result<Provider> {
        let account = require_to_write(caller, action)?;
        let mut tx = self.store.lock_federation(account.id).await?;
        let before = tx.provider(account.id, name).await?;
        let mut after = before.clone();
        edit(&mut after)?;
        let events = save_changes(&mut tx, &before, &after, documents).await?;
        tx.commit_all(&events.into_iter().map(|event| caller.record(event)).collect::<Vec<_>>()).await.map(|()| after)
    }

    pub async fn delete_provider(&self, caller: &Caller, name: &str) -> Result<()> {
        let account = require_to_write(caller, Action::DeleteIdentityProvider)?;
        let mut tx = self.store.lock_federation(account.id).await?;
        let provider = tx.provider(account.id, name).await?;
        tx.delete_provider(&provider).await?;
        let mut events = Provider { protocols: Default::default(), ..provider.clone() }.events_since(&provider);
        events.push(Event::deleted(&provider));

        let own = provider.own_mapping();
        if provider.uses(&own) && !tx.providers(account.id).await?.iter().any(|other| other.uses(&own)) {
            let mapping = tx.mapping(account.id, own.as_str()).await?;
            tx.delete_mapping(&mapping).await?;
            events.push(Event::deleted(&mapping));
        }
        tx.commit_all(&events.into_iter().map(|event| caller.record(event)).collect::<Vec<_>>()).await
    }
}

/// `tx` has locked the account, and the provider has no protocol yet.
pub(in crate::service) async fn add_provider(tx: &mut Tx<'_>, provider: &Provider) -> Result<Event> {
    tx.save_provider(provider).await?;
    if tx.count_providers(provider.account_id).await? > MOST_PROVIDERS.into() {
        let message = format!("an account may have at most {MOST_PROVIDERS} identity providers");
        return Err(Error::new(Code::InvalidValue, message));
    }
    Ok(Event::created(provider))
}

/// Every change of a provider or its protocols comes by here, so none can forget the epoch.
pub(in crate::service) async fn save_changes(
    tx: &mut Tx<'_>,
    before: &Provider,
    after: &Provider,
    documents: &[(ProtocolKind, &str)],
) -> Result<Vec<Event>> {
    if after == before {
        return Ok(Vec::new());
    }
    tx.save_provider(after).await?;
    for kind in ProtocolKind::ALL.into_iter().filter(|kind| before.protocols.get(kind) != after.protocols.get(kind)) {
        if let Some(mapping) = after.protocols.get(&kind).and_then(|protocol| protocol.mapping.as_ref()) {
            tx.mapping(after.account_id, mapping.as_str()).await?;
        }
        let document = documents.iter().find(|(of, _)| *of == kind).map(|(_, document)| *document);
        tx.save_protocol(after, kind, document).await?;
    }
    if after.ends_logins_of(before) {
        tx.raise_epoch(after).await?;
    }
    Ok(with_warnings(after.events_since(before), &after.warnings()))
}
