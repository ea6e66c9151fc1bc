//! Listing users, a batch at a time in the order of their ids.

use chrono::{TimeDelta, Timelike};

use crate::{
    model::{
        accounts::Account,
        clock::Time,
        error::Result,
        ids::UserId,
        users::{
            fields::{AccessMode, UserName},
            listing::{UserFilter, UserSummary},
        },
    },
    store::Db,
};

struct SummaryRow {
    id: UserId,
    name: String,
    email: Option<String>,
    description: String,
    default_project_id: Option<String>,
    enabled: bool,
    pwd_status: bool,
    access_mode: String,
    password_changed_at: Option<Time>,
}

impl SummaryRow {
    fn read(self) -> Result<UserSummary> {
        Ok(UserSummary {
            id: self.id,
            name: self.name,
            email: self.email,
            description: self.description,
            default_project_id: self.default_project_id,
            enabled: self.enabled,
            must_change_password: self.pwd_status,
            access_mode: AccessMode::parse(&self.access_mode)?,
            password_changed_at: self.password_changed_at,
        })
    }
}

impl Db {
    /// Up to `limit` users whose ids come after `marker`.
    pub async fn list_users(
        &mut self,
        account: &Account,
        filter: &UserFilter,
        marker: Option<UserId>,
        limit: i64,
    ) -> Result<Vec<UserSummary>> {
        // An expiry is a time of change plus the validity. A time given in whole seconds stands for that second.
        let changed = match (filter.password_expiry, account.password_policy.validity()) {
            (None, _) => None,
            (Some(_), None) => return Ok(Vec::new()),
            (Some(expiry), Some(validity)) => {
                let span =
                    if expiry.time.nanosecond() == 0 { TimeDelta::seconds(1) } else { TimeDelta::microseconds(1) };
                Some((
                    [expiry.time - validity, expiry.time - validity + span],
                    [expiry.before, expiry.at, expiry.after],
                ))
            }
        };
        let (bounds, wanted) = changed.unzip();
        macro_rules! list {
            ($rest:literal $(, $argument:expr)*) => {
                self.all(sqlx::query_as!(
                    SummaryRow,
                    "SELECT id, name, email, description, default_project_id, enabled, pwd_status, access_mode,
                            password_changed_at
                     FROM (SELECT account_id, id, name, name_key, email, description, default_project_id, enabled,
                                  pwd_status, access_mode, password_changed_at
                           FROM users
                           WHERE account_id = $1
                             AND ($4::boolean IS NULL OR enabled = $4)
                             AND ($5::timestamptz[] IS NULL OR ($6::boolean[])[width_bucket(password_changed_at, $5) + 1])
                          ) u " + $rest,
                    account.id.0,
                    marker.map(|id| id.0).unwrap_or_default(),
                    limit,
                    filter.enabled,
                    bounds.as_ref().map(|bounds| &bounds[..]),
                    wanted.as_ref().map(|wanted| &wanted[..])
                    $(, $argument)*
                ))
                .await?
            };
        }
        // A statement for each index that can lead.
        let rows = match (filter.name.as_deref().map(UserName::key_of), filter.group.map(|id| id.0)) {
            (None, None) => list!("WHERE id > $2 ORDER BY id LIMIT $3"),
            (None, Some(group)) => list!(
                "JOIN memberships m ON (m.account_id, m.user_id) = (u.account_id, u.id)
                 WHERE m.group_id = $7 AND m.user_id > $2 ORDER BY m.user_id LIMIT $3",
                group
            ),
            (Some(name), group) => list!(
                "WHERE name_key = $7 AND (id > $2) IS TRUE
                   AND ($8::uuid IS NULL
                        OR EXISTS (SELECT FROM memberships WHERE (account_id, user_id, group_id) = ($1, u.id, $8)))
                 LIMIT $3",
                name,
                group
            ),
        };
        rows.into_iter().map(SummaryRow::read).collect()
    }
}
