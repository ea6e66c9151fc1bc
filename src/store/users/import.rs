//! The statements of an import, each for a batch of rows.
//!
//! Look-ups are subqueries, one for each key. Given a join, a planner that takes the account for small
//! compares each of its users with the whole batch.

use std::collections::HashSet;

use sqlx::{query, query_as};

use super::row::{UserRow, select_users};
use crate::{
    model::{
        error::Result,
        ids::{AccountId, GroupId, UserId},
        users::{User, fields::UserName, import::UniqueField},
    },
    store::{Db, Tx},
};

/// The user who has a value that was asked about.
pub struct Holder {
    /// Which of the values, from 0.
    pub position: i64,
    pub id: UserId,
    pub name: String,
}

impl Db {
    pub async fn users_named(&mut self, account: AccountId, names: &[&UserName]) -> Result<Vec<User>> {
        let keys: Vec<_> = names.iter().map(|name| name.key()).collect();
        let select = select_users!(
            "WHERE id = ANY(ARRAY(
                 SELECT (SELECT id FROM users WHERE account_id = $1 AND name_key = key) FROM unnest($2::text[]) key))",
            account.0,
            &keys,
        );
        self.all(select).await?.into_iter().map(UserRow::read).collect()
    }

    /// Looks in every account, because a login may give the id alone.
    pub async fn user_ids_in_use(&mut self, ids: &[UserId]) -> Result<HashSet<UserId>> {
        let select = query!("SELECT id FROM users WHERE id = ANY($1)", &uuids(ids));
        Ok(self.all(select).await?.into_iter().map(|row| row.id.into()).collect())
    }

    /// For reporting every clash at once, where a constraint would stop at the first. The constraints still decide.
    pub async fn holders(
        &mut self,
        account: AccountId,
        field: UniqueField,
        keys: Vec<(String, String)>,
    ) -> Result<Vec<Holder>> {
        let (kinds, values): (Vec<_>, Vec<_>) = keys.into_iter().unzip();
        macro_rules! find {
            ($condition:literal) => {
                self.all(query_as!(
                    Holder,
                    r#"SELECT wanted.number - 1 AS "position!", u.id AS "id!", u.name AS "name!"
                       FROM unnest($2::text[], $3::text[]) WITH ORDINALITY AS wanted (kind, value, number),
                            LATERAL (SELECT id, name FROM users u WHERE u.account_id = $1 AND "#
                        + $condition
                        + " LIMIT 1) u",
                    account.0,
                    &kinds,
                    &values,
                ))
                .await
            };
        }
        match field {
            UniqueField::Email => find!("u.email_key = wanted.value"),
            UniqueField::Phone => find!("u.phone_key = wanted.value"),
            UniqueField::ExternalId => find!("u.xuser_type = wanted.kind AND u.xuser_id = wanted.value"),
        }
    }
}

impl Tx<'_> {
    /// Those of the users who still exist.
    pub async fn lock_users(&mut self, account: AccountId, ids: &[UserId]) -> Result<Vec<User>> {
        let select = select_users!(
            "WHERE id = ANY(ARRAY(
                 SELECT (SELECT id FROM users WHERE account_id = $1 AND id = key) FROM unnest($2::uuid[]) key))
             FOR NO KEY UPDATE",
            account.0,
            &uuids(ids),
        );
        self.all(select).await?.into_iter().map(UserRow::read).collect()
    }

    /// While a table is nearly empty, every index that leads with the account looks as good as the right one. This
    /// renews such plans: those of this transaction and its foreign keys now, and every node's at the commit.
    pub async fn refresh_statistics(&mut self) -> Result<()> {
        self.command(
            "ANALYZE (SKIP_LOCKED)
                 users (account_id, id, name_key, email_key, phone_key, xuser_id), groups (account_id, id), memberships",
        )
        .await
    }

    pub async fn clear_lockouts(&mut self, account: AccountId, users: &[UserId]) -> Result<()> {
        let delete =
            query!("DELETE FROM login_failures WHERE account_id = $1 AND subject = ANY($2)", account.0, &uuids(users));
        self.execute(delete).await.map(drop)
    }

    pub async fn add_members(&mut self, account: AccountId, members: &[(UserId, GroupId)]) -> Result<()> {
        let (users, groups): (Vec<_>, Vec<_>) = members.iter().map(|(user, group)| (user.0, group.0)).unzip();
        let insert = query!(
            "INSERT INTO memberships (account_id, user_id, group_id) SELECT $1, * FROM unnest($2::uuid[], $3::uuid[])",
            account.0,
            &users,
            &groups,
        );
        self.execute(insert).await.map(drop)
    }

    pub async fn remove_members(&mut self, account: AccountId, members: &[(UserId, GroupId)]) -> Result<()> {
        let (users, groups): (Vec<_>, Vec<_>) = members.iter().map(|(user, group)| (user.0, group.0)).unzip();
        let delete = query!(
            "DELETE FROM memberships WHERE ctid = ANY(ARRAY(
                 SELECT (SELECT ctid FROM memberships
                         WHERE (account_id, user_id, group_id) = ($1, ended.user_id, ended.group_id))
                 FROM unnest($2::uuid[], $3::uuid[]) AS ended (user_id, group_id)))",
            account.0,
            &users,
            &groups,
        );
        self.execute(delete).await.map(drop)
    }
}

pub(in crate::store) fn uuids(ids: &[UserId]) -> Vec<uuid::Uuid> {
    ids.iter().map(|id| id.0).collect()
}
