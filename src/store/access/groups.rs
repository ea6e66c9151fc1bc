use sqlx::query;

use crate::{
    model::{
        access::groups::Group,
        clock::Time,
        error::Result,
        ids::{AccountId, GroupId, UserId},
        text::{Description, Label},
    },
    store::{Db, Store, Tx},
};

struct GroupRow {
    account_id: AccountId,
    id: GroupId,
    name: String,
    description: String,
    is_admin: bool,
    created_at: Time,
}

impl GroupRow {
    fn read(self) -> Group {
        let Self { account_id, id, name, description, is_admin, created_at } = self;
        Group {
            account_id,
            id,
            name: Label::stored(name),
            description: Description::stored(description),
            is_admin,
            created_at,
        }
    }
}

macro_rules! select_groups {
    ($rest:literal $(, $argument:expr)* $(,)?) => {
        sqlx::query_as!(
            GroupRow,
            "SELECT account_id, id, name, description, is_admin, created_at FROM groups WHERE account_id = $1 " + $rest
            $(, $argument)*
        )
    };
}

impl Store {
    pub async fn lock_group(&self, account: AccountId, id: GroupId) -> Result<(Tx<'_>, Group)> {
        self.begin_with(account, async |tx| tx.lock_group(account, id).await).await
    }
}

impl Db {
    pub async fn group(&mut self, account: AccountId, id: GroupId) -> Result<Group> {
        let row = self.optional(select_groups!("AND id = $2", account.0, id.0)).await?;
        row.map(GroupRow::read).ok_or_else(|| id.not_found())
    }

    pub async fn groups(&mut self, account: AccountId) -> Result<Vec<Group>> {
        Ok(self.all(select_groups!("ORDER BY id", account.0)).await?.into_iter().map(GroupRow::read).collect())
    }

    pub async fn groups_of_user(&mut self, account: AccountId, user: UserId) -> Result<Vec<Group>> {
        let select = select_groups!(
            "AND id IN (SELECT group_id FROM memberships WHERE account_id = $1 AND user_id = $2) ORDER BY id",
            account.0,
            user.0,
        );
        Ok(self.all(select).await?.into_iter().map(GroupRow::read).collect())
    }
}

impl Tx<'_> {
    pub async fn lock_group(&mut self, account: AccountId, id: GroupId) -> Result<Group> {
        let row = self.optional(select_groups!("AND id = $2 FOR UPDATE", account.0, id.0)).await?;
        row.map(GroupRow::read).ok_or_else(|| id.not_found())
    }

    pub async fn save_group(&mut self, group: &Group) -> Result<()> {
        let upsert = query!(
            "INSERT INTO groups (account_id, id, name, name_key, description, is_admin, created_at)
             VALUES ($1, $2, $3, $4, $5, $6, $7)
             ON CONFLICT (account_id, id) DO UPDATE SET name = $3, name_key = $4, description = $5",
            group.account_id.0,
            group.id.0,
            group.name.as_str(),
            group.name.key(),
            group.description.as_str(),
            group.is_admin,
            group.created_at,
        );
        self.execute(upsert).await.map(drop)
    }

    /// Its memberships and grants go with it.
    pub async fn delete_group(&mut self, group: &Group) -> Result<()> {
        let delete = query!("DELETE FROM groups WHERE account_id = $1 AND id = $2", group.account_id.0, group.id.0);
        self.execute(delete).await.map(drop)
    }

    /// False if the user was a member already.
    pub async fn add_member(&mut self, group: &Group, user: UserId) -> Result<bool> {
        let insert = query!(
            "INSERT INTO memberships (account_id, group_id, user_id) VALUES ($1, $2, $3) ON CONFLICT DO NOTHING",
            group.account_id.0,
            group.id.0,
            user.0,
        );
        Ok(self.execute(insert).await? > 0)
    }

    /// False if the user was no member.
    pub async fn remove_member(&mut self, group: &Group, user: UserId) -> Result<bool> {
        let delete = query!(
            "DELETE FROM memberships WHERE account_id = $1 AND group_id = $2 AND user_id = $3",
            group.account_id.0,
            group.id.0,
            user.0,
        );
        Ok(self.execute(delete).await? > 0)
    }
}
