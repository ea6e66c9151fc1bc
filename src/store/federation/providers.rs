use sqlx::query;

use crate::{
    model::{
        error::Result,
        federation::{
            mappings::MappingName,
            protocols::{Protocol, ProtocolKind, Trust},
            providers::{Provider, ProviderName, SsoType},
        },
        ids::{AccountId, ProviderId, UserId},
        text::Description,
    },
    store::{Db, Tx, from_json, to_json},
};

/// A provider with all that a login by one protocol needs, as it was at one moment.
pub struct Connection {
    pub provider: Provider,
    pub epoch: i64,
    /// The protocol's JWK set or metadata.
    pub document: Option<String>,
    /// The rules of its mapping, in JSON.
    pub rules: Option<String>,
}

struct ProviderRow {
    account_id: AccountId,
    id: ProviderId,
    name: String,
    sso_type: String,
    description: String,
    enabled: bool,
    epoch: i64,
    protocols: String,
    document: Option<String>,
    rules: Option<String>,
}

impl ProviderRow {
    fn read(self) -> Result<Connection> {
        let Self { account_id, id, enabled, epoch, document, rules, .. } = self;
        let protocols: Vec<(String, Option<String>, Option<Trust>)> = from_json(&self.protocols)?;
        let protocols = protocols.into_iter().map(|(name, mapping, trust)| {
            Ok((ProtocolKind::parse(&name)?, Protocol { mapping: mapping.map(MappingName::stored), trust }))
        });
        let provider = Provider {
            account_id,
            id,
            name: ProviderName::stored(self.name),
            sso_type: SsoType::parse(&self.sso_type)?,
            description: Description::stored(self.description),
            enabled,
            protocols: protocols.collect::<Result<_>>()?,
        };
        Ok(Connection { provider, epoch, document, rules })
    }
}

/// `$1` is the protocol whose document and rules are wanted, if any.
macro_rules! select_providers {
    ($rest:literal $(, $argument:expr)* $(,)?) => {
        sqlx::query_as!(
            ProviderRow,
            r#"SELECT p.account_id, p.id, p.name, sso_type, description, enabled, epoch,
                      (SELECT coalesce(json_agg(json_build_array(name, mapping_name, trust)), '[]') FROM protocols
                       WHERE (account_id, provider_id) = (p.account_id, p.id))::text AS "protocols!",
                      used.document AS "document?", m.rules::text AS "rules?"
               FROM identity_providers p
               LEFT JOIN protocols used ON (used.account_id, used.provider_id, used.name) = (p.account_id, p.id, $1)
               LEFT JOIN mappings m ON (m.account_id, m.name) = (used.account_id, used.mapping_name) "# + $rest
            $(, $argument)*
        )
    };
}

impl Db {
    pub async fn providers(&mut self, account: AccountId) -> Result<Vec<Provider>> {
        let select = select_providers!("WHERE p.account_id = $2 ORDER BY name_key", None::<&str>, account.0);
        self.all(select).await?.into_iter().map(|row| Ok(row.read()?.provider)).collect()
    }

    pub async fn provider(&mut self, account: AccountId, name: &str) -> Result<Provider> {
        let found = self.connection_named(name, None).await?.map(|connection| connection.provider);
        found.filter(|provider| provider.account_id == account).ok_or_else(|| ProviderName::not_found(name))
    }

    /// In any account, since a login names none.
    pub async fn connection_named(&mut self, name: &str, kind: Option<ProtocolKind>) -> Result<Option<Connection>> {
        let select =
            select_providers!("WHERE name_key = $2", kind.map(ProtocolKind::as_str), ProviderName::key_of(name));
        self.optional(select).await?.map(ProviderRow::read).transpose()
    }

    pub async fn connection(
        &mut self,
        account: AccountId,
        id: ProviderId,
        kind: ProtocolKind,
    ) -> Result<Option<Connection>> {
        let select = select_providers!("WHERE p.account_id = $2 AND p.id = $3", kind.as_str(), account.0, id.0);
        self.optional(select).await?.map(ProviderRow::read).transpose()
    }

    pub async fn count_providers(&mut self, account: AccountId) -> Result<i64> {
        let select = query!(r#"SELECT count(*) AS "count!" FROM identity_providers WHERE account_id = $1"#, account.0);
        Ok(self.one(select).await?.count)
    }

    pub async fn has_providers(&mut self) -> Result<bool> {
        let select = query!(r#"SELECT EXISTS (SELECT FROM identity_providers WHERE enabled) AS "any!""#);
        Ok(self.one(select).await?.any)
    }

    /// The user whose `xuser_id` this is, unless that is the owner.
    pub async fn user_with_external_id(&mut self, account: AccountId, external_id: &str) -> Result<Option<UserId>> {
        let select = query!(
            "SELECT id FROM users
             WHERE account_id = $1 AND xuser_type = (SELECT external_type FROM accounts WHERE id = $1) AND xuser_id = $2
               AND NOT is_owner",
            account.0,
            external_id,
        );
        Ok(self.optional(select).await?.map(|row| row.id.into()))
    }
}

impl Tx<'_> {
    /// Without its protocols.
    pub async fn save_provider(&mut self, provider: &Provider) -> Result<()> {
        let upsert = query!(
            "INSERT INTO identity_providers (account_id, id, name, name_key, sso_type, description, enabled, epoch)
             VALUES ($1, $2, $3, $4, $5, $6, $7, 0)
             ON CONFLICT (account_id, id) DO UPDATE SET description = $6, enabled = $7",
            provider.account_id.0,
            provider.id.0,
            provider.name.as_str(),
            ProviderName::key_of(provider.name.as_str()),
            provider.sso_type.as_str(),
            provider.description.as_str(),
            provider.enabled,
        );
        self.execute(upsert).await.map(drop)
    }

    /// Ends every credential that came from a login through the provider.
    pub async fn raise_epoch(&mut self, provider: &Provider) -> Result<()> {
        let update = query!(
            "UPDATE identity_providers SET epoch = epoch + 1 WHERE account_id = $1 AND id = $2",
            provider.account_id.0,
            provider.id.0,
        );
        self.execute(update).await.map(drop)
    }

    /// Its protocols go with it.
    pub async fn delete_provider(&mut self, provider: &Provider) -> Result<()> {
        let delete = query!(
            "DELETE FROM identity_providers WHERE account_id = $1 AND id = $2",
            provider.account_id.0,
            provider.id.0,
        );
        self.execute(delete).await.map(drop)
    }

    /// Makes the stored protocol of this kind the provider's, which may be none. Without `document`, that stays.
    pub async fn save_protocol(
        &mut self,
        provider: &Provider,
        kind: ProtocolKind,
        document: Option<&str>,
    ) -> Result<()> {
        let (account, id, name) = (provider.account_id.0, provider.id.0, kind.as_str());
        let statement = match provider.protocols.get(&kind) {
            Some(protocol) => query!(
                "INSERT INTO protocols AS p (account_id, provider_id, name, mapping_name, document, trust)
                 VALUES ($1, $2, $3, $4, $5, $6::text::json)
                 ON CONFLICT (account_id, provider_id, name) DO UPDATE
                 SET mapping_name = $4, document = coalesce($5, p.document), trust = excluded.trust",
                account,
                id,
                name,
                protocol.mapping.as_ref().map(MappingName::as_str),
                document,
                protocol.trust.as_ref().map(to_json).transpose()?,
            ),
            None => {
                query!(
                    "DELETE FROM protocols WHERE account_id = $1 AND provider_id = $2 AND name = $3",
                    account,
                    id,
                    name
                )
            }
        };
        self.execute(statement).await.map(drop)
    }
}
