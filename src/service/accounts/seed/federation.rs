//! A seed's mappings and identity providers.

use super::Pass;
use crate::{
    model::{
        accounts::{
            Account,
            seed::{AccountEntry, MappingEntry, ProtocolEntry, ProviderEntry},
        },
        error::{Code, Error, Result},
        federation::{
            mappings::Mapping,
            oidc::{OidcChange, OidcSettings},
            protocols::{Protocol, ProtocolKind, Trust},
            providers::Provider,
        },
        text::assign,
    },
    service::federation::{add_provider, read_key_set, read_metadata, save_changes, save_mapping},
};

impl Pass<'_> {
    pub(super) async fn federation(&mut self, account: &Account, entry: &AccountEntry) -> Result<()> {
        for mapping in &entry.mappings {
            self.mapping(account, mapping).await?;
        }
        for provider in &entry.providers {
            self.provider(account, provider, &entry.mappings).await?;
        }
        Ok(())
    }

    async fn mapping(&mut self, account: &Account, MappingEntry { place, name, rules }: &MappingEntry) -> Result<()> {
        let Some(rules) = rules.clone() else { return Ok(()) };
        self.check(place, rules.check_account(account))?;
        let before = self.tx.find_mapping(account.id, name.as_str()).await?;
        let after = Mapping { account_id: account.id, name: name.clone(), rules };
        let saved = save_mapping(&mut self.tx, before.as_ref(), &after).await;
        let events = self.check(place, saved)?;
        self.record(account, events.unwrap_or_default());
        Ok(())
    }

    async fn provider(&mut self, account: &Account, entry: &ProviderEntry, declared: &[MappingEntry]) -> Result<()> {
        let Some(before) = self.find_or_add_provider(account, entry).await? else { return Ok(()) };
        let (mut after, mut documents) = (before.clone(), Vec::new());
        self.check(&entry.place, after.apply(entry.change.clone()))?;
        if let Some(oidc) = &entry.oidc {
            let protocol = self.protocol(&mut after, ProtocolKind::Oidc, oidc, declared).await?;
            if let Some(change) = &oidc.trust {
                self.check(&oidc.place, configure(protocol, change))?;
                documents.extend(change.signing_key.as_deref().map(|document| (ProtocolKind::Oidc, document)));
            }
        }
        if let Some(saml) = &entry.saml {
            let protocol = self.protocol(&mut after, ProtocolKind::Saml, saml, declared).await?;
            if let Some(document) = &saml.trust {
                let xaccount_type = protocol.saml().map(|settings| settings.xaccount_type.clone()).unwrap_or_default();
                self.check(
                    &saml.place,
                    read_metadata(document, xaccount_type, self.now).map(|it| protocol.import(it)),
                )?;
                documents.push((ProtocolKind::Saml, document));
            }
        }
        let events = save_changes(&mut self.tx, &before, &after, &documents).await?;
        self.record(account, events);
        Ok(())
    }

    async fn find_or_add_provider(&mut self, account: &Account, entry: &ProviderEntry) -> Result<Option<Provider>> {
        match self.tx.provider(account.id, entry.name.as_str()).await {
            Err(error) if error.code == Code::NotFound => {}
            stored => return stored.map(Some),
        }
        let provider = Provider::new(account.id, entry.name.clone(), entry.change.clone());
        let mut event = None;
        let added = self.tx.attempt(async |tx| add_provider(tx, &provider).await.map(|it| event = Some(it))).await?;
        // The name is another account's, or this is a second provider for the account's users.
        let as_fault = |error: Error| match error.field.as_deref() {
            Some("id") => Error::invalid("name", "is that of an identity provider of another account"),
            Some(_) => Error { code: Code::InvalidValue, ..error },
            None => error,
        };
        let is_added = self.check(&entry.place, added.map_err(as_fault))?.is_some();
        self.record(account, event);
        Ok(is_added.then_some(provider))
    }

    /// Adds the protocol if it is new, and gives it the entry's mapping.
    async fn protocol<'p, T>(
        &mut self,
        provider: &'p mut Provider,
        kind: ProtocolKind,
        entry: &ProtocolEntry<T>,
        declared: &[MappingEntry],
    ) -> Result<&'p mut Protocol> {
        let protocol = provider.protocols.entry(kind).or_insert(Protocol { mapping: None, trust: None });
        if let Some(Some(name)) = &entry.mapping
            && self.tx.find_mapping(provider.account_id, name.as_str()).await?.is_none()
        {
            // One that is declared has a fault of its own.
            if declared.iter().all(|mapping| mapping.name != *name) {
                let complaint = format!("{:?} is neither in the file nor in the account", name.as_str());
                self.refuse(&entry.place, Error::invalid("mapping", complaint));
            }
        } else {
            assign(&mut protocol.mapping, entry.mapping.clone());
        }
        Ok(protocol)
    }
}

fn configure(protocol: &mut Protocol, change: &OidcChange) -> Result<()> {
    let keys = change.signing_key.as_deref().map(read_key_set).transpose()?;
    protocol.trust = Some(Trust::Oidc(OidcSettings::changed(protocol.oidc(), change, keys)?));
    Ok(())
}
