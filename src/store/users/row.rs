//! A user as the `users` table holds one.

use serde::Serialize;

use crate::{
    model::{
        access::identity::AccessVersion,
        clock::Time,
        credentials::passwords::{PasswordHash, StoredPassword},
        error::Result,
        ids::{AccountId, UserId},
        text::Description,
        users::{
            User,
            fields::{AccessMode, DefaultProject, Email, ExternalId, Phone, UserName},
        },
    },
    store::to_json,
};

pub(in crate::store) struct UserRow {
    pub account_id: AccountId,
    pub id: UserId,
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

/// Selects [`UserRow`]s from `users u`.
macro_rules! select_users {
    ($rest:literal $(, $argument:expr)* $(,)?) => {
        sqlx::query_as!(
            crate::store::users::row::UserRow,
            "SELECT u.account_id, u.id, u.name, u.email, u.areacode, u.phone, u.xuser_type, u.xuser_id, u.description,
                    u.default_project_id, u.enabled, u.pwd_status, u.access_mode, u.is_owner, u.password_hash,
                    u.password_changed_at, u.password_history, u.token_epoch, u.version, u.created_at, u.updated_at,
                    u.last_login_at, u.seen_at
             FROM users u " + $rest
            $(, $argument)*
        )
    };
}
pub(in crate::store) use select_users;

impl UserRow {
    pub fn read(self) -> Result<User> {
        let password = self.password_hash.zip(self.password_changed_at).map(|(hash, changed_at)| StoredPassword {
            hash: PasswordHash::stored(hash),
            changed_at,
            history: self.password_history.into_iter().map(PasswordHash::stored).collect(),
        });
        Ok(User {
            account_id: self.account_id,
            id: self.id,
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

#[derive(Serialize)]
struct WrittenRow<'a> {
    account_id: AccountId,
    id: UserId,
    name: &'a UserName,
    name_key: String,
    email: Option<&'a Email>,
    email_key: Option<String>,
    areacode: Option<&'a str>,
    phone: Option<&'a str>,
    phone_key: Option<String>,
    xuser_type: Option<&'a str>,
    xuser_id: Option<&'a str>,
    description: &'a Description,
    default_project_id: Option<&'a DefaultProject>,
    enabled: bool,
    pwd_status: bool,
    access_mode: AccessMode,
    is_owner: bool,
    password_hash: Option<&'a str>,
    password_changed_at: Option<Time>,
    password_history: Vec<&'a str>,
    token_epoch: i64,
    version: i64,
    created_at: Time,
    updated_at: Option<Time>,
    seen_at: Time,
    /// If set, the user is written only while this is the account's.
    access_version: Option<String>,
    /// The same for the account from which an agency was assumed.
    #[serde(skip_serializing_if = "Option::is_none")]
    home_id: Option<AccountId>,
    #[serde(skip_serializing_if = "Option::is_none")]
    home_version: Option<String>,
}

/// Users as `json_to_recordset` reads them, which lets one statement write any number.
pub(in crate::store) fn to_recordset(users: &[(&User, [Option<AccessVersion>; 2])]) -> Result<String> {
    let rows = users.iter().map(|&(user, [own, home])| WrittenRow {
        account_id: user.account_id,
        id: user.id,
        name: &user.name,
        name_key: user.name.key(),
        email: user.email.as_ref(),
        email_key: user.email.as_ref().map(Email::key),
        areacode: user.phone.as_ref().map(Phone::areacode),
        phone: user.phone.as_ref().map(Phone::number),
        phone_key: user.phone.as_ref().map(Phone::key),
        xuser_type: user.external_id.as_ref().map(ExternalId::kind),
        xuser_id: user.external_id.as_ref().map(ExternalId::id),
        description: &user.description,
        default_project_id: user.default_project.as_ref(),
        enabled: user.enabled,
        pwd_status: user.must_change_password,
        access_mode: user.access_mode,
        is_owner: user.is_owner,
        password_hash: user.password_hash().map(PasswordHash::expose),
        password_changed_at: user.password_changed_at(),
        password_history: user
            .password
            .iter()
            .flat_map(|password| &password.history)
            .map(PasswordHash::expose)
            .collect(),
        token_epoch: user.token_epoch,
        version: user.version,
        created_at: user.created_at,
        updated_at: user.updated_at,
        seen_at: user.seen_at,
        access_version: own.map(|version| version.number.to_string()),
        home_id: home.map(|version| version.account),
        home_version: home.map(|version| version.number.to_string()),
    });
    to_json(&rows.collect::<Vec<_>>())
}
