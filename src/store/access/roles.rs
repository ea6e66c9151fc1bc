use sqlx::query;

use crate::{
    model::{
        access::{
            policy::Policy,
            roles::{Custom, DisplayMode, Role},
            system_roles::SystemRoles,
        },
        clock::Time,
        error::Result,
        ids::{AccountId, RoleId},
        text::{Description, Label},
    },
    store::{Db, Tx},
};

struct RoleRow {
    account_id: AccountId,
    id: RoleId,
    name: String,
    display_name: String,
    display_mode: String,
    description: String,
    description_cn: String,
    policy: String,
    created_at: Time,
    updated_at: Time,
    references: i64,
}

impl RoleRow {
    fn read(self) -> Result<Role> {
        let Self { account_id, created_at, updated_at, references, .. } = self;
        Ok(Role {
            id: self.id,
            name: self.name.into(),
            display_name: Label::stored(self.display_name),
            display_mode: DisplayMode::parse(&self.display_mode)?,
            catalog: Role::custom_catalog(),
            description: Description::stored(self.description),
            description_cn: Description::stored(self.description_cn),
            policy: Policy::stored(self.policy)?.into(),
            custom: Some(Custom { account_id, created_at, updated_at, references }),
        })
    }
}

macro_rules! select_roles {
    ($rest:literal $(, $argument:expr)*) => {
        sqlx::query_as!(
            RoleRow,
            r#"SELECT account_id, id, name, display_name, display_mode, description, description_cn,
                      policy::text AS "policy!", created_at, updated_at,
                      (SELECT count(*) FROM all_grants WHERE (account_id, custom_role_id) = (r.account_id, r.id)) AS "references!"
               FROM roles r WHERE account_id = $1 "# + $rest
            $(, $argument)*
        )
    };
}

impl Db {
    pub async fn custom_roles(&mut self, account: AccountId) -> Result<Vec<Role>> {
        self.all(select_roles!("ORDER BY id", account.0)).await?.into_iter().map(RoleRow::read).collect()
    }

    pub async fn custom_role(&mut self, account: AccountId, id: RoleId) -> Result<Role> {
        self.optional(select_roles!("AND id = $2", account.0, id.0)).await?.ok_or_else(|| id.not_found())?.read()
    }

    /// Those of the system and the custom roles that have these ids, in the order of their ids.
    pub async fn roles_with_ids(
        &mut self,
        system: &SystemRoles,
        account: AccountId,
        ids: &[RoleId],
    ) -> Result<Vec<Role>> {
        let wanted: Vec<_> = ids.iter().map(|id| id.0).collect();
        let custom =
            self.all(select_roles!("AND id = ANY($2)", account.0, &wanted)).await?.into_iter().map(RoleRow::read);
        let system = ids.iter().filter_map(|id| system.get(*id)).cloned().map(Ok);
        let mut roles = system.chain(custom).collect::<Result<Vec<_>>>()?;
        roles.sort_by_key(|role| role.id);
        Ok(roles)
    }

    /// A system role or a custom one.
    pub async fn role(&mut self, system: &SystemRoles, account: AccountId, id: RoleId) -> Result<Role> {
        match system.get(id) {
            Some(role) => Ok(role.clone()),
            None => self.custom_role(account, id).await,
        }
    }
}

impl Tx<'_> {
    /// Holds off new grants of the role. It is read in a second statement, which counts those that were
    /// committed during the wait.
    pub async fn lock_custom_role(&mut self, account: AccountId, id: RoleId) -> Result<Role> {
        let lock = query!("SELECT id FROM roles WHERE account_id = $1 AND id = $2 FOR UPDATE", account.0, id.0);
        self.optional(lock).await?;
        self.custom_role(account, id).await
    }

    pub async fn next_role_number(&mut self, account: AccountId) -> Result<i32> {
        let update = query!(
            "UPDATE accounts SET roles_created = roles_created + 1 WHERE id = $1 RETURNING roles_created",
            account.0,
        );
        Ok(self.one(update).await?.roles_created)
    }

    pub async fn save_role(&mut self, account: AccountId, role: &Role, now: Time) -> Result<()> {
        let upsert = query!(
            "INSERT INTO roles (account_id, id, name, display_name, display_name_key, display_mode, description,
                                description_cn, policy, created_at, updated_at)
             VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9::text::json, $10, $10)
             ON CONFLICT (account_id, id) DO UPDATE
             SET display_name = $4, display_name_key = $5, display_mode = $6, description = $7, description_cn = $8,
                 policy = excluded.policy, updated_at = $10",
            account.0,
            role.id.0,
            &*role.name,
            role.display_name.as_str(),
            role.display_name.key(),
            role.display_mode.as_str(),
            role.description.as_str(),
            role.description_cn.as_str(),
            role.policy.document().get(),
            now,
        );
        self.execute(upsert).await.map(drop)
    }

    pub async fn delete_role(&mut self, account: AccountId, id: RoleId) -> Result<()> {
        self.execute(query!("DELETE FROM roles WHERE account_id = $1 AND id = $2", account.0, id.0)).await.map(drop)
    }
}
