//! Who stands behind a credential. One statement checks the credential, and confirms the version of the roles.

use std::sync::Arc;

use uuid::Uuid;

use crate::{
    model::{
        access::{
            permissions::Permissions,
            principal::{AccessVersion, Credential, Identity, Principal},
        },
        accounts::Account,
        clock::Time,
        error::Result,
        ids::{AccountId, UserId},
    },
    store::Store,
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
}

/// `$from` must have `users u`. `$columns` are selected too, and `$rest` follows the joins. Nobody is found in a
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
                      u.id AS user_id, u.name AS user_name, u.is_owner, u.password_changed_at, u.token_epoch "#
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
        let roles = self.roles_of_user(row.account.id, row.user_id, &row.groups, row.roles_version).await?;
        Ok(Arc::new(Identity {
            account: row.account,
            user_id: row.user_id,
            user_name: row.user_name,
            password_changed_at: row.password_changed_at,
            token_epoch: row.token_epoch,
            permissions: Permissions { is_owner: row.is_owner, roles },
            access_version: AccessVersion(row.access_version),
        }))
    }

    /// What the credential of `earlier` stands for now. `None` if it was revoked.
    pub(in crate::store) async fn current_principal(
        &self,
        earlier: &Principal,
        now: Time,
    ) -> Result<Option<Principal>> {
        let (before, credential) = match earlier {
            Principal::User(identity, credential) => (identity, credential),
            Principal::Operator(_) => return Ok(Some(earlier.clone())),
        };
        let identity = match credential {
            Credential::Token(digest, _) => {
                return Ok(self.token(*digest).await?.map(|it| Principal::of_token(*digest, it)));
            }
            Credential::AccessKey(access) => {
                self.key_holder(access).await?.filter(|it| it.obstacle(now).is_none()).map(|it| it.identity)
            }
            Credential::Session { digest, .. } => {
                let session = self.session(*digest).await?;
                session.filter(|(session, identity)| session.is_live(&identity.account, now)).map(|it| it.1)
            }
            Credential::Password { .. } => self
                .find_identity(before.account.id, before.user_id)
                .await?
                .filter(|it| it.token_epoch == before.token_epoch),
        };
        Ok(identity.map(|identity| Principal::User(identity, credential.clone())))
    }
}
