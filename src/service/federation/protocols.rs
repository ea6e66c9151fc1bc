//! A provider's protocols, with their OpenID Connect configuration and SAML metadata.

use std::collections::BTreeSet;

use super::require_to_write;
use crate::{
    crypto::{
        federation::{KeySet, Metadata},
        random,
    },
    model::{
        access::actions::Action,
        clock::Time,
        error::{Code, Error, Result},
        federation::{
            mappings::MappingName,
            oidc::{OidcChange, OidcSettings},
            protocols::{Keys, ProtocolKind, SamlSettings, Trust},
            providers::{Provider, ProviderName},
        },
        text::check_line,
    },
    service::{Caller, Iam},
};

impl Iam {
    pub async fn provider_for_protocols(&self, caller: &Caller, name: &str) -> Result<Provider> {
        self.read_provider(caller, Action::ListProtocols, name).await
    }

    /// The provider, which has the protocol.
    pub async fn protocol(&self, caller: &Caller, name: &str, kind: ProtocolKind) -> Result<Provider> {
        let provider = self.read_provider(caller, Action::GetProtocol, name).await?;
        provider.protocol(kind)?;
        Ok(provider)
    }

    pub async fn create_protocol(
        &self,
        caller: &Caller,
        name: &str,
        kind: ProtocolKind,
        mapping_id: String,
    ) -> Result<Provider> {
        let add = |provider: &mut Provider| provider.add_protocol(kind, MappingName::parse_reference(mapping_id)?);
        self.change_provider(caller, Action::CreateProtocol, name, &[], add).await
    }

    pub async fn update_protocol(
        &self,
        caller: &Caller,
        name: &str,
        kind: ProtocolKind,
        mapping_id: Option<String>,
    ) -> Result<Provider> {
        self.change_provider(caller, Action::UpdateProtocol, name, &[], |provider| {
            let protocol = provider.protocol_mut(kind)?;
            if let Some(id) = mapping_id {
                protocol.mapping = MappingName::parse_reference(id)?;
            }
            Ok(())
        })
        .await
    }

    pub async fn delete_protocol(&self, caller: &Caller, name: &str, kind: ProtocolKind) -> Result<()> {
        let remove =
            |provider: &mut Provider| provider.protocols.remove(&kind).map(drop).ok_or_else(|| kind.not_found());
        self.change_provider(caller, Action::DeleteProtocol, name, &[], remove).await.map(drop)
    }

    /// With its `signing_key`.
    pub async fn oidc_config(&self, caller: &Caller, name: &str) -> Result<(OidcSettings, String)> {
        caller.require(Action::GetOidcConfig)?;
        self.stored_oidc_config(caller, name).await
    }

    async fn stored_oidc_config(&self, caller: &Caller, name: &str) -> Result<(OidcSettings, String)> {
        let kind = ProtocolKind::Oidc;
        let (provider, document) = self.provider_with_document(caller, name, kind).await?;
        provider.protocol(kind)?.oidc().cloned().zip(document).ok_or_else(|| kind.not_configured(name))
    }

    /// With the provider's name, and the metadata as it was sent.
    pub async fn saml_metadata(&self, caller: &Caller, name: &str) -> Result<(ProviderName, SamlSettings, String)> {
        caller.require(Action::GetSamlMetadata)?;
        let kind = ProtocolKind::Saml;
        let (provider, document) = self.provider_with_document(caller, name, kind).await?;
        let found = provider.protocol(kind)?.saml().cloned().zip(document);
        found.map(|(settings, document)| (provider.name, settings, document)).ok_or_else(|| kind.not_configured(name))
    }

    async fn provider_with_document(
        &self,
        caller: &Caller,
        name: &str,
        kind: ProtocolKind,
    ) -> Result<(Provider, Option<String>)> {
        let account = caller.account().id;
        let found = self.store.db(account).await?.connection_named(name, Some(kind)).await?;
        let found =
            found.filter(|it| it.provider.account_id == account).ok_or_else(|| ProviderName::not_found(name))?;
        Ok((found.provider, found.document))
    }

    pub async fn create_oidc_config(
        &self,
        caller: &Caller,
        name: &str,
        details: OidcChange,
    ) -> Result<(OidcSettings, String)> {
        self.write_oidc_config(caller, Action::CreateOidcConfig, name, details).await
    }

    pub async fn update_oidc_config(
        &self,
        caller: &Caller,
        name: &str,
        change: OidcChange,
    ) -> Result<(OidcSettings, String)> {
        self.write_oidc_config(caller, Action::UpdateOidcConfig, name, change).await
    }

    async fn write_oidc_config(
        &self,
        caller: &Caller,
        action: Action,
        name: &str,
        change: OidcChange,
    ) -> Result<(OidcSettings, String)> {
        let (account, kind) = (require_to_write(caller, action)?, ProtocolKind::Oidc);
        let signing_key = change.signing_key.clone();
        let keys = self.in_turn(account.id, move || signing_key.as_deref().map(read_key_set).transpose()).await?;
        let documents = Vec::from_iter(change.signing_key.as_deref().map(|document| (kind, document)));
        self.change_provider(caller, action, name, &documents, |provider| {
            let protocol = provider.protocol_mut(kind)?;
            match (protocol.oidc(), action == Action::CreateOidcConfig) {
                (Some(_), true) => Err(Error::new(Code::Conflict, "the provider has a configuration already")),
                (None, false) => Err(kind.not_configured(name)),
                (old, _) => {
                    protocol.trust = Some(Trust::Oidc(OidcSettings::changed(old, &change, keys)?));
                    Ok(())
                }
            }
        })
        .await?;
        self.stored_oidc_config(caller, name).await
    }

    /// Replaces any that was there.
    pub async fn import_saml_metadata(
        &self,
        caller: &Caller,
        name: &str,
        metadata: String,
        xaccount_type: String,
    ) -> Result<()> {
        let (action, kind, now) = (Action::CreateSamlMetadata, ProtocolKind::Saml, caller.now());
        let account = require_to_write(caller, action)?;
        let read = move || Ok((read_metadata(&metadata, xaccount_type, now)?, metadata));
        let (settings, metadata) = self.in_turn(account.id, read).await?;
        let import = |provider: &mut Provider| provider.protocol_mut(kind).map(|protocol| protocol.import(settings));
        self.change_provider(caller, action, name, &[(kind, &metadata)], import).await.map(drop)
    }
}

fn keys(document: &str, fingerprints: BTreeSet<String>) -> Keys {
    Keys { document_digest: hex::encode(random::digest(document.as_bytes()).0), fingerprints }
}

pub(in crate::service) fn read_key_set(signing_key: &str) -> Result<Keys> {
    Ok(keys(signing_key, KeySet::read(signing_key)?.fingerprints()))
}

pub(in crate::service) fn read_metadata(document: &str, xaccount_type: String, now: Time) -> Result<SamlSettings> {
    check_line("xaccount_type", &xaccount_type, 0..=64)?;
    let metadata = Metadata::read(document)?;
    // Lists read both, of every provider.
    if metadata.entity_id().len() > 1024 || metadata.redirect_endpoint().is_some_and(|url| url.len() > 2048) {
        return Err(Error::invalid("metadata", "must have an entityID of at most 1,024 bytes, and endpoints of 2,048"));
    }
    Ok(SamlSettings {
        entity_id: metadata.entity_id().to_owned(),
        redirect_endpoint: metadata.redirect_endpoint().map(str::to_owned),
        xaccount_type,
        updated_at: now,
        keys: keys(document, metadata.fingerprints()),
    })
}
