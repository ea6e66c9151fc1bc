//! The tokens and console sessions of those who came through an identity provider.

use std::sync::Arc;

use sqlx::query;

use super::{
    checks::{Check, Digest, answers, check_credentials},
    identities::{read_identity, select_identity},
    tokens::TokenRow,
};
use crate::{
    model::{
        access::identity::Identity,
        clock::Time,
        credentials::{
            federated::{Federation, ProviderRef},
            sessions::{Step, StoredSession},
            tokens::{Lineage, Token, TokenDigest, TokenProject},
        },
        error::Result,
        ids::{AccountId, GroupId, UserId},
    },
    store::{Db, Store, Tx},
};

impl Store {
    pub(super) async fn federated_session(
        &self,
        digest: TokenDigest,
    ) -> Result<Option<(StoredSession, Arc<Identity>)>> {
        let select = select_identity!(
            r#", u.virtual_groups, u.used_at AS "used_at!", u.expires_at AS "expires_at!""#,
            "federated_holders u",
            "WHERE u.digest = $1 AND u.used_at IS NOT NULL",
            &digest.0,
        );
        let Some(row) = self.quick_db().await?.optional(select).await? else { return Ok(None) };
        let (used_at, expires_at) = (row.used_at, row.expires_at);
        let session = StoredSession { step: Step::Done, mfa_at: None, previous_login_at: None, used_at, expires_at };
        Ok(self.complete(read_identity!(row).or_virtual(row.virtual_groups)).await?.map(|identity| (session, identity)))
    }

    /// `None` if the account is suspended. `groups` are in order.
    pub async fn virtual_identity(
        &self,
        account: AccountId,
        (id, name): (UserId, &str),
        groups: &[GroupId],
    ) -> Result<Option<Arc<Identity>>> {
        let select = select_identity!(
            "",
            "(SELECT $1::uuid AS account_id, $2::uuid AS id, $3::text AS name, false AS is_owner,
                     NULL::timestamptz AS password_changed_at, 0::bigint AS token_epoch) u",
            "",
            account.0,
            id.0,
            name,
        );
        let Some(row) = self.quick_db().await?.optional(select).await? else { return Ok(None) };
        let groups = groups.iter().map(|id| id.0).collect();
        self.complete(read_identity!(row).or_virtual(Some(groups))).await
    }
}

impl Db {
    /// One answer for each check, in order.
    pub(in crate::store) async fn federated_tokens(
        &mut self,
        checks: &[Check<Digest>],
    ) -> Result<Vec<Option<TokenRow>>> {
        let found = check_credentials!(
            self,
            checks,
            "u.digest" as "bytea",
            r#", u.virtual_groups, u.provider_id AS "provider_id!", u.provider_name AS "provider_name!",
                 u.provider_epoch AS "provider_epoch!", u.protocol AS "protocol!", u.is_scoped AS "is_scoped!",
                 u.methods AS "methods!", u.issued_at AS "issued_at!", u.expires_at AS "expires_at!", u.project_id,
                 CASE WHEN u.project_id IS NOT NULL
                      THEN (SELECT name FROM projects WHERE (account_id, id) = (u.account_id, u.project_id))
                 END AS project_name"#,
            "federated_holders u",
            "WHERE u.digest = ANY($1) AND u.used_at IS NULL",
            |row| {
                let identity = read_identity!(row).or_virtual(row.virtual_groups);
                let (id, name, epoch) = (row.provider_id.into(), row.provider_name, row.provider_epoch);
                let federation = Federation {
                    provider: ProviderRef { account_id: identity.account_id, id, name, epoch },
                    protocol: row.protocol,
                    groups: identity.groups.iter().copied().map(GroupId).collect(),
                    is_scoped: row.is_scoped,
                };
                TokenRow {
                    identity,
                    project: row.project_id.zip(row.project_name).map(|(id, name)| TokenProject { id: id.into(), name }),
                    lineage: Lineage::Federated(federation.into()),
                    methods: row.methods,
                    mfa_at: None,
                    issued_at: row.issued_at,
                    expires_at: row.expires_at,
                }
            },
        );
        Ok(answers(checks, &found))
    }

    pub async fn is_provider_unchanged(&mut self, provider: &ProviderRef) -> Result<bool> {
        let select = query!(
            "SELECT id FROM identity_providers WHERE (account_id, id, epoch) = ($1, $2, $3)",
            provider.account_id.0,
            provider.id.0,
            provider.epoch,
        );
        Ok(self.optional(select).await?.is_some())
    }

    /// Those of `ids` that still exist, in order.
    pub async fn names_of_groups(&mut self, account: AccountId, ids: &[GroupId]) -> Result<Vec<(GroupId, String)>> {
        let ids: Vec<_> = ids.iter().map(|id| id.0).collect();
        let select =
            query!("SELECT id, name FROM groups WHERE account_id = $1 AND id = ANY($2) ORDER BY id", account.0, &ids);
        Ok(self.all(select).await?.into_iter().map(|row| (row.id.into(), row.name)).collect())
    }
}

impl Tx<'_> {
    /// Holds off the deletion of a token until the commit.
    pub async fn keep_federated(&mut self, digest: TokenDigest) -> Result<()> {
        let lock = query!("SELECT digest FROM federated_credentials WHERE digest = $1 FOR SHARE", &digest.0);
        self.optional(lock).await.map(drop)
    }

    /// Returns the name of the virtual user, if they had any credential.
    pub async fn delete_federated_of(&mut self, account: AccountId, user: UserId) -> Result<Option<String>> {
        let mut name = None;
        // Each pass finds what was made from a token that the pass before had to wait for.
        loop {
            let delete = query!(
                "DELETE FROM federated_credentials WHERE account_id = $1 AND user_id = $2 RETURNING virtual_name",
                account.0,
                user.0,
            );
            let Some(row) = self.all(delete).await?.pop() else { return Ok(name) };
            name = row.virtual_name;
        }
    }

    /// With `used_at`, it is a console session and no token.
    pub async fn insert_federated(
        &mut self,
        digest: TokenDigest,
        token: &Token,
        federation: &Federation,
        used_at: Option<Time>,
    ) -> Result<()> {
        let holder = &token.identity;
        let is_virtual = holder.user_id().is_none();
        let groups: Vec<_> = federation.groups.iter().map(|id| id.0).collect();
        let insert = query!(
            "INSERT INTO federated_credentials (
                 digest, account_id, provider_id, provider_epoch, protocol, user_id, token_epoch, virtual_name,
                 virtual_groups, is_scoped, project_id, methods, used_at, issued_at, expires_at)
             VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9, $10, $11, $12, $13, $14, $15)",
            &digest.0,
            holder.account.id.0,
            federation.provider.id.0,
            federation.provider.epoch,
            federation.protocol,
            holder.id().0,
            holder.token_epoch(),
            is_virtual.then_some(holder.name.as_str()),
            is_virtual.then_some(&groups[..]),
            federation.is_scoped,
            token.scope().project().map(|id| id.0),
            &token.methods,
            used_at,
            token.issued_at,
            token.expires_at,
        );
        self.execute(insert).await.map(drop)
    }
}
