//! Who stands behind a credential. One statement checks the credential, and confirms the versions of the
//! account and the roles.

use std::sync::Arc;

use uuid::Uuid;

use crate::{
    model::{
        access::{
            agencies::Agency,
            confinement::Confinement,
            identity::{AccessVersion, AssumedAgency, Holder, Identity},
            permissions::Permissions,
            principal::{Credential, Principal},
        },
        clock::Time,
        credentials::tokens::SecretKind,
        error::Result,
        ids::{AccountId, AgencyId, UserId},
    },
    store::{ReadAhead, Store, access::grants::Holding},
};

/// An [`Identity`] that has yet to get its account and its roles.
#[derive(Clone)]
pub struct IdentityRow {
    pub account_id: AccountId,
    pub user_id: UserId,
    pub user_name: String,
    pub is_owner: bool,
    pub password_changed_at: Option<Time>,
    pub token_epoch: i64,
    pub access_version: Uuid,
    pub roles_version: Uuid,
    /// In order.
    pub groups: Vec<Uuid>,
    pub is_virtual: bool,
}

impl IdentityRow {
    /// Makes it a virtual user's, if there are `groups` from their login.
    pub(super) fn or_virtual(self, groups: Option<Vec<Uuid>>) -> Self {
        match groups {
            Some(groups) => Self { groups, is_virtual: true, ..self },
            None => self,
        }
    }

    fn access_version(&self) -> AccessVersion {
        AccessVersion { account: self.account_id, number: self.access_version }
    }
}

/// `$from` must have `users u`, or a `u` with the same columns. `$columns` are selected too, and `$rest` follows the joins.
macro_rules! select_identity {
    ($($columns:literal)+, $from:literal, $rest:literal $(, $argument:expr)* $(,)?) => {
        sqlx::query!(
            r#"SELECT v.account_id, v.version AS access_version, v.roles_version,
                      ARRAY(SELECT group_id FROM memberships
                            WHERE (account_id, user_id) = (u.account_id, u.id)) AS "groups!",
                      u.id AS "user_id!", u.name AS "user_name!", u.is_owner AS "is_owner!", u.password_changed_at,
                      u.token_epoch AS "token_epoch!" "#
                $(+ $columns)+ + " FROM " + $from + " JOIN access_versions v ON v.account_id = u.account_id " + $rest
            $(, $argument)*
        )
    };
}

/// Takes the [`IdentityRow`] out of a row of [`select_identity`].
macro_rules! read_identity {
    ($row:ident) => {{
        // With ORDER BY, PostgreSQL may prefer the index by group, and read all of the account's memberships.
        let mut groups = $row.groups;
        groups.sort_unstable();
        crate::store::credentials::identities::IdentityRow {
            account_id: $row.account_id.into(),
            user_id: $row.user_id.into(),
            user_name: $row.user_name,
            is_owner: $row.is_owner,
            password_changed_at: $row.password_changed_at,
            token_epoch: $row.token_epoch,
            access_version: $row.access_version,
            roles_version: $row.roles_version,
            groups,
            is_virtual: false,
        }
    }};
}
pub(super) use {read_identity, select_identity};

impl Store {
    pub async fn identity(&self, account: AccountId, user: UserId) -> Result<Arc<Identity>> {
        self.find_identity(account, user).await?.ok_or_else(|| user.not_found())
    }

    async fn find_identity(&self, account: AccountId, user: UserId) -> Result<Option<Arc<Identity>>> {
        let select = select_identity!("", "users u", "WHERE u.account_id = $1 AND u.id = $2", account.0, user.0);
        let Some(row) = self.quick_db().await?.optional(select).await? else { return Ok(None) };
        self.complete(read_identity!(row)).await
    }

    /// Adds the account and the roles. Nobody is found in a suspended account.
    pub(super) async fn complete(&self, row: IdentityRow) -> Result<Option<Arc<Identity>>> {
        let Some(account) = self.active_account(row.access_version()).await? else { return Ok(None) };
        let IdentityRow { user_id: id, password_changed_at, token_epoch, is_owner, .. } = row;
        let (holder, holding) = if row.is_virtual {
            (Holder::Virtual { id }, Holding::Groups(&row.groups))
        } else {
            (Holder::User { id, password_changed_at, token_epoch }, Holding::User(id, &row.groups))
        };
        let roles = self.roles_at(account.id, holding, row.roles_version).await?;
        Ok(Some(Arc::new(Identity {
            access_version: row.access_version(),
            account,
            holder,
            name: row.user_name,
            permissions: Permissions { is_owner, roles, confinement: None },
        })))
    }

    /// `None` if the agency has changed since it was read, or its account is suspended.
    pub async fn assumed(&self, agency: &Agency, by: Arc<Identity>) -> Result<Option<Arc<Identity>>> {
        let select = select_identity!(
            "",
            "(SELECT account_id, id, name, false AS is_owner, NULL::timestamptz AS password_changed_at, epoch AS token_epoch
              FROM agencies) u",
            "WHERE (u.account_id, u.id, u.token_epoch) = ($1, $2, $3)",
            agency.account_id.0,
            agency.id.0,
            agency.epoch,
        );
        let Some(row) = self.quick_db().await?.optional(select).await? else { return Ok(None) };
        self.complete_agency(read_identity!(row), by).await
    }

    /// `row` has an agency in the place of the user.
    pub(super) async fn complete_agency(
        &self,
        row: IdentityRow,
        assumed_by: Arc<Identity>,
    ) -> Result<Option<Arc<Identity>>> {
        let Some(account) = self.active_account(row.access_version()).await? else { return Ok(None) };
        let id = AgencyId(row.user_id.0);
        let roles = self.roles_at(account.id, Holding::Agency(id), row.roles_version).await?;
        Ok(Some(Arc::new(Identity {
            access_version: row.access_version(),
            name: format!("{}/{}", account.name, row.user_name),
            account,
            holder: Holder::Agency(AssumedAgency { id, name: row.user_name, epoch: row.token_epoch, assumed_by }),
            permissions: Permissions { is_owner: false, roles, confinement: Some(Confinement::Agency) },
        })))
    }

    /// What the credential of `earlier` stands for now. `None` if it was revoked.
    pub(in crate::store) async fn current_principal(
        &self,
        earlier: &Principal,
        now: Time,
    ) -> Result<Option<Principal>> {
        let (before, credential) = match earlier {
            Principal::Identified(identity, credential) => (identity, credential),
            Principal::Operator(_) => return Ok(Some(earlier.clone())),
        };
        let identity = match credential {
            Credential::Token(digest, token) => {
                return Ok(self
                    .token(token.kind(), *digest, ReadAhead::NONE)
                    .await?
                    .map(|it| Principal::of_token(*digest, it)));
            }
            Credential::AccessKey(access) => self
                .key_holder(access, ReadAhead::NONE)
                .await?
                .filter(|it| it.obstacle(now).is_none())
                .map(|it| it.identity),
            Credential::TemporaryKey(key) => {
                self.temporary_key(key.digest, ReadAhead::NONE).await?.map(|key| key.identity)
            }
            Credential::Session { digest, .. } => {
                self.live_session(SecretKind::Plain, *digest, now).await?.map(|it| it.1)
            }
            Credential::FederatedSession(digest) => {
                self.live_session(SecretKind::Federated, *digest, now).await?.map(|it| it.1)
            }
            // Roles are read at each use of what a login gives, so only the provider and the account matter here.
            Credential::Vouched { provider, .. } => {
                let mut db = self.quick_db().await?;
                let account = db.account(provider.account_id).await?.filter(|account| account.check_active().is_ok());
                let is_unchanged = db.is_provider_unchanged(provider).await?;
                account
                    .filter(|_| is_unchanged)
                    .map(|it| Arc::new(Identity { account: it.into(), ..(**before).clone() }))
            }
            Credential::Password { .. } => self
                .find_identity(before.account.id, before.id())
                .await?
                .filter(|it| it.token_epoch() == before.token_epoch()),
        };
        Ok(identity.map(|identity| Principal::Identified(identity, credential.clone())))
    }
}
