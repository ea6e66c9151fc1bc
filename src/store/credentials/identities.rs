//! Who stands behind a credential. One statement checks the credential, and confirms the version of the roles.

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
        accounts::Account,
        clock::Time,
        credentials::tokens::SecretKind,
        error::Result,
        ids::{AccountId, AgencyId, UserId},
    },
    store::{Store, access::grants::Holding},
};

/// An [`Identity`] that has yet to get its roles.
#[derive(Clone)]
pub struct IdentityRow {
    pub account: Arc<Account>,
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
        AccessVersion { account: self.account.id, number: self.access_version }
    }
}

/// `$from` must have `users u`, or a `u` with the same columns. `$columns` are selected too, and `$rest` follows the joins. Nobody is found in a
/// suspended account.
macro_rules! select_identity {
    ($columns:literal, $from:literal, $rest:literal $(, $argument:expr)* $(,)?) => {
        sqlx::query!(
            r#"SELECT a.id AS account_id, a.name AS account_name, a.external_type, a.user_quota,
                      a.password_policy::text AS "password_policy!", a.login_policy::text AS "login_policy!",
                      a.protect_policy::text, a.restrictions_version,
                      a.created_at AS account_created_at, v.version AS access_version, v.roles_version,
                      ARRAY(SELECT group_id FROM memberships
                            WHERE (account_id, user_id) = (u.account_id, u.id) ORDER BY group_id) AS "groups!",
                      u.id AS "user_id!", u.name AS "user_name!", u.is_owner AS "is_owner!", u.password_changed_at,
                      u.token_epoch AS "token_epoch!" "#
                + $columns + " FROM " + $from
                + " JOIN accounts a ON a.id = u.account_id AND a.suspended_at IS NULL
                    JOIN access_versions v ON v.account_id = u.account_id "
                + $rest
            $(, $argument)*
        )
    };
}

/// Takes the [`IdentityRow`] out of a row of [`select_identity`].
macro_rules! read_identity {
    ($row:ident) => {{
        let account = crate::store::accounts::AccountRow {
            id: $row.account_id.into(),
            name: $row.account_name,
            external_type: $row.external_type,
            user_quota: $row.user_quota,
            password_policy: $row.password_policy,
            login_policy: $row.login_policy,
            protect_policy: $row.protect_policy,
            restrictions_version: $row.restrictions_version,
            created_at: $row.account_created_at,
            suspended_at: None,
            deleted_at: None,
        };
        crate::store::credentials::identities::IdentityRow {
            account: account.read()?.into(),
            user_id: $row.user_id.into(),
            user_name: $row.user_name,
            is_owner: $row.is_owner,
            password_changed_at: $row.password_changed_at,
            token_epoch: $row.token_epoch,
            access_version: $row.access_version,
            roles_version: $row.roles_version,
            groups: $row.groups,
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
        self.with_roles(read_identity!(row)).await.map(Some)
    }

    pub(super) async fn with_roles(&self, row: IdentityRow) -> Result<Arc<Identity>> {
        let IdentityRow { user_id: id, password_changed_at, token_epoch, is_owner, .. } = row;
        let (holder, holding) = if row.is_virtual {
            (Holder::Virtual { id }, Holding::Groups(&row.groups))
        } else {
            (Holder::User { id, password_changed_at, token_epoch }, Holding::User(id, &row.groups))
        };
        let roles = self.roles_at(row.account.id, holding, row.roles_version).await?;
        Ok(Arc::new(Identity {
            access_version: row.access_version(),
            account: row.account,
            holder,
            name: row.user_name,
            permissions: Permissions { is_owner, roles, confinement: None },
        }))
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
        self.agency_with_roles(read_identity!(row), by).await.map(Some)
    }

    /// `row` has an agency in the place of the user.
    pub(super) async fn agency_with_roles(&self, row: IdentityRow, assumed_by: Arc<Identity>) -> Result<Arc<Identity>> {
        let id = AgencyId(row.user_id.0);
        let roles = self.roles_at(row.account.id, Holding::Agency(id), row.roles_version).await?;
        Ok(Arc::new(Identity {
            access_version: row.access_version(),
            name: format!("{}/{}", row.account.name, row.user_name),
            account: row.account,
            holder: Holder::Agency(AssumedAgency { id, name: row.user_name, epoch: row.token_epoch, assumed_by }),
            permissions: Permissions { is_owner: false, roles, confinement: Some(Confinement::Agency) },
        }))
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
                return Ok(self.token(token.kind(), *digest).await?.map(|it| Principal::of_token(*digest, it)));
            }
            Credential::AccessKey(access) => {
                self.key_holder(access).await?.filter(|it| it.obstacle(now).is_none()).map(|it| it.identity)
            }
            Credential::TemporaryKey(key) => self.temporary_key(key.digest).await?.map(|key| key.identity),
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
