//! Reading a user with their account and roles in one statement, as every request does.

use crate::{
    model::{
        credentials::tokens::Identity,
        error::Result,
        ids::{AccountId, UserId},
    },
    store::Db,
};

/// Starts a statement that must join `users u` and `accounts a`. `$rest` goes on with the select list.
macro_rules! select_identity {
    ($rest:literal $(, $argument:expr)* $(,)?) => {
        sqlx::query!(
            r#"SELECT a.id AS account_id, a.name AS account_name, a.external_type, a.user_quota,
                      a.password_policy::text AS "password_policy!", a.login_policy::text AS "login_policy!",
                      a.created_at AS account_created_at,
                      u.id AS user_id, u.name AS user_name, u.is_owner, u.password_changed_at, u.token_epoch,
                      ARRAY(SELECT role::text FROM memberships m JOIN granted_roles USING (account_id, group_id)
                            WHERE (m.account_id, m.user_id) = (u.account_id, u.id)) AS "roles!"
            "# + $rest
            $(, $argument)*
        )
    };
}

/// Takes the [`Identity`] out of a row of [`select_identity`].
macro_rules! read_identity {
    ($row:ident) => {{
        let account = crate::store::accounts::AccountRow {
            id: $row.account_id.into(),
            name: $row.account_name,
            external_type: $row.external_type,
            user_quota: $row.user_quota,
            password_policy: $row.password_policy,
            login_policy: $row.login_policy,
            created_at: $row.account_created_at,
        };
        crate::model::credentials::tokens::Identity {
            account: account.read()?.into(),
            user_id: $row.user_id.into(),
            user_name: $row.user_name,
            password_changed_at: $row.password_changed_at,
            token_epoch: $row.token_epoch,
            permissions: crate::model::access::permissions::Permissions {
                is_owner: $row.is_owner,
                roles: crate::store::access::grants::read_held_roles(&$row.roles)?,
            },
        }
    }};
}
pub(in crate::store) use {read_identity, select_identity};

impl Db {
    pub async fn identity(&mut self, account: AccountId, user: UserId) -> Result<Identity> {
        let select = select_identity!(
            "FROM users u JOIN accounts a ON a.id = u.account_id WHERE u.account_id = $1 AND u.id = $2",
            account.0,
            user.0,
        );
        let row = self.optional(select).await?.ok_or_else(|| user.not_found())?;
        Ok(read_identity!(row))
    }
}
