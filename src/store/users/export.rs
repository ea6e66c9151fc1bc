//! Reading whole users with their groups, a batch at a time.

use std::collections::HashMap;

use sqlx::query;

use super::{
    import::uuids,
    row::{UserRow, select_users},
};
use crate::{
    model::{
        error::Result,
        ids::{AccountId, UserId},
        text::Label,
        users::User,
    },
    store::Db,
};

impl Db {
    /// Up to `limit` users whose ids come after `marker`.
    pub async fn users_after(&mut self, account: AccountId, marker: Option<UserId>, limit: i64) -> Result<Vec<User>> {
        let marker = marker.map(|id| id.0).unwrap_or_default();
        let select = select_users!("WHERE account_id = $1 AND id > $2 ORDER BY id LIMIT $3", account.0, marker, limit);
        self.all(select).await?.into_iter().map(UserRow::read).collect()
    }

    /// The number of each user's groups, in order.
    pub async fn membership_counts(&mut self, account: AccountId, users: &[UserId]) -> Result<Vec<i64>> {
        let select = query!(
            r#"SELECT (SELECT count(*) FROM memberships WHERE (account_id, user_id) = ($1, wanted.id)) AS "count!"
               FROM unnest($2::uuid[]) WITH ORDINALITY AS wanted (id, number) ORDER BY number"#,
            account.0,
            &uuids(users),
        );
        Ok(self.all(select).await?.into_iter().map(|row| row.count).collect())
    }

    /// The names of each user's groups, in order. A user who is in none is left out.
    pub async fn group_names(&mut self, account: AccountId, users: &[UserId]) -> Result<HashMap<UserId, Vec<Label>>> {
        let select = query!(
            r#"SELECT wanted.id AS "user_id!", ARRAY(
                   SELECT (SELECT name FROM groups g WHERE (g.account_id, g.id) = (m.account_id, m.group_id)) COLLATE "C"
                   FROM memberships m WHERE (m.account_id, m.user_id) = ($1, wanted.id) ORDER BY 1
               ) AS "names!"
               FROM unnest($2::uuid[]) AS wanted (id)"#,
            account.0,
            &uuids(users),
        );
        let members = self.all(select).await?.into_iter().filter(|row| !row.names.is_empty());
        Ok(members.map(|row| (row.user_id.into(), row.names.into_iter().map(Label::stored).collect())).collect())
    }
}
