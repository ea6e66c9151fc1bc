//! Searching users, a page at a time in the order of their names.

use uuid::Uuid;

use crate::{
    model::{
        accounts::Account,
        clock::Time,
        error::Result,
        ids::UserId,
        text::fold,
        users::{
            fields::{AccessMode, UserName},
            search::{Condition, EXPIRY_WARNING, Expiry, FoundUser, Position, UserSearch, UserStatus},
        },
    },
    store::Db,
};

struct FoundRow {
    id: UserId,
    name: String,
    email: Option<String>,
    description: String,
    enabled: bool,
    is_owner: bool,
    access_mode: String,
    password_changed_at: Option<Time>,
    last_login_at: Option<Time>,
    locked_until: Option<Time>,
}

impl FoundRow {
    fn read(self, account: &Account, now: Time) -> Result<FoundUser> {
        Ok(FoundUser {
            id: self.id,
            name: self.name,
            email: self.email,
            description: self.description,
            last_login_at: self.last_login_at,
            status: UserStatus {
                enabled: self.enabled,
                is_owner: self.is_owner,
                access_mode: AccessMode::parse(&self.access_mode)?,
                has_password: self.password_changed_at.is_some(),
                locked_until: self.locked_until,
                password_expiry: Expiry::of(account.password_policy.expiry(self.password_changed_at), now),
            },
        })
    }
}

impl Db {
    /// Up to `limit` users, the nearest to the search's position first. At worst this is one pass over the account's
    /// users, which spares the operator an extension, and every write a trigram index. Without `with_details`, no
    /// phone number is searched.
    pub async fn search_users(
        &mut self,
        account: &Account,
        search: &UserSearch,
        with_details: bool,
        now: Time,
        limit: i64,
    ) -> Result<Vec<FoundUser>> {
        let changed_by = match (search.condition, account.password_policy.validity()) {
            (Some(Condition::Expiring), None) => return Ok(Vec::new()),
            (Some(Condition::Expiring), Some(validity)) => Some(now + EXPIRY_WARNING - validity),
            _ => None,
        };
        macro_rules! search {
            ($rest:literal, $name:expr) => {
                self.all(sqlx::query_as!(
                    FoundRow,
                    "SELECT id, name, email, description, enabled, is_owner, access_mode, password_changed_at,
                            last_login_at,
                            (SELECT locked_until FROM login_failures
                             WHERE account_id = $1 AND subject = u.id AND locked_until > $2) AS locked_until
                     FROM users u
                     WHERE account_id = $1
                       AND (strpos(name_key, $3) > 0 OR strpos(email_key, $3) > 0 OR id = $4
                            OR strpos(replace(phone_key, '-', ''), $11) > 0)
                       AND NOT ($5 AND enabled)
                       AND (NOT $6 OR EXISTS (SELECT FROM login_failures
                                              WHERE account_id = $1 AND subject = u.id AND locked_until > $2))
                       AND ($7::timestamptz IS NULL OR password_changed_at <= $7)
                       AND ($8::uuid IS NULL OR EXISTS (SELECT FROM memberships
                                                        WHERE account_id = $1 AND group_id = $8 AND user_id = u.id)) "
                        + $rest,
                    account.id.0,
                    now,
                    fold(&search.text),
                    Uuid::try_parse(&search.text).ok(),
                    search.condition == Some(Condition::Disabled),
                    search.condition == Some(Condition::Locked),
                    changed_by,
                    search.group.map(|id| id.0),
                    UserName::key_of($name),
                    limit,
                    search.phone_digits().filter(|_| with_details),
                ))
                .await?
            };
        }
        let rows = match &search.position {
            Position::Before(name) => search!("AND name_key < $9 ORDER BY name_key DESC LIMIT $10", name),
            Position::After(name) => search!("AND name_key > $9 ORDER BY name_key LIMIT $10", name),
            Position::First => search!("AND name_key > $9 ORDER BY name_key LIMIT $10", ""),
        };
        rows.into_iter().map(|row| row.read(account, now)).collect()
    }
}
