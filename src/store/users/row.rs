//! A user as the `users` table holds one.

use std::fmt;

use uuid::Uuid;

use crate::model::{
    clock::Time,
    credentials::passwords::{PasswordHash, StoredPassword},
    error::Result,
    text::Description,
    users::{
        User,
        fields::{AccessMode, DefaultProject, Email, ExternalId, Phone, UserName},
    },
};

/// In the order of [`with_user_columns`].
#[derive(sqlx::Type)]
#[sqlx(type_name = "record")]
pub(in crate::store) struct UserRow {
    pub account_id: Uuid,
    pub id: Uuid,
    pub name: String,
    pub email: Option<String>,
    pub areacode: Option<String>,
    pub phone: Option<String>,
    pub xuser_type: Option<String>,
    pub xuser_id: Option<String>,
    pub description: String,
    pub default_project_id: Option<String>,
    pub enabled: bool,
    pub pwd_status: bool,
    pub access_mode: String,
    pub is_owner: bool,
    pub password_hash: Option<String>,
    pub password_changed_at: Option<Time>,
    pub password_history: Vec<String>,
    pub token_epoch: i64,
    pub version: i64,
    pub created_at: Time,
    pub updated_at: Option<Time>,
    pub last_login_at: Option<Time>,
    pub seen_at: Time,
}

/// Calls a macro with the columns of a [`UserRow`] from `users u`, between the arguments `$before` and `$after`.
macro_rules! with_user_columns {
    ($($callback:ident)::+, [$($before:tt)*], [$($after:tt)*]) => {
        $($callback)::+!(
            $($before)*
            "u.account_id, u.id, u.name, u.email, u.areacode, u.phone, u.xuser_type, u.xuser_id, u.description,
             u.default_project_id, u.enabled, u.pwd_status, u.access_mode, u.is_owner, u.password_hash,
             u.password_changed_at, u.password_history, u.token_epoch, u.version, u.created_at, u.updated_at,
             u.last_login_at, u.seen_at"
            $($after)*
        )
    };
}

/// Selects [`UserRow`]s from `users u`.
macro_rules! select_users {
    ($rest:literal $(, $argument:expr)* $(,)?) => {
        crate::store::users::row::with_user_columns!(
            sqlx::query_as,
            [crate::store::users::row::UserRow, "SELECT " +],
            [+ " FROM users u " + $rest $(, $argument)*]
        )
    };
}
pub(in crate::store) use {select_users, with_user_columns};

/// Without the password's hashes.
impl fmt::Debug for UserRow {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.debug_struct("UserRow").field("id", &self.id).finish_non_exhaustive()
    }
}

impl UserRow {
    pub fn read(self) -> Result<User> {
        let password = self.password_hash.zip(self.password_changed_at).map(|(hash, changed_at)| StoredPassword {
            hash: PasswordHash::stored(hash),
            changed_at,
            history: self.password_history.into_iter().map(PasswordHash::stored).collect(),
        });
        Ok(User {
            account_id: self.account_id.into(),
            id: self.id.into(),
            name: UserName::stored(self.name),
            email: self.email.map(Email::stored),
            phone: self.areacode.zip(self.phone).map(|(areacode, number)| Phone::stored(areacode, number)),
            external_id: self.xuser_type.zip(self.xuser_id).map(|(kind, id)| ExternalId::stored(kind, id)),
            description: Description::stored(self.description),
            default_project: self.default_project_id.map(DefaultProject::stored),
            enabled: self.enabled,
            must_change_password: self.pwd_status,
            access_mode: AccessMode::parse(&self.access_mode)?,
            is_owner: self.is_owner,
            password,
            token_epoch: self.token_epoch,
            version: self.version,
            created_at: self.created_at,
            updated_at: self.updated_at,
            last_login_at: self.last_login_at,
            seen_at: self.seen_at,
        })
    }
}
