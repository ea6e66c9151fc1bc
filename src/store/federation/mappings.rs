use sqlx::query;

use crate::{
    model::{
        access::roles::SECURITY_ADMINISTRATOR,
        error::{Error, Result},
        federation::{
            mappings::{GroupDirectory, Mapping, MappingName},
            rules::Rules,
        },
        ids::{AccountId, GroupId},
        json,
    },
    store::{Db, Tx, to_json},
};

fn read(account_id: AccountId, name: String, rules: &str) -> Result<Mapping> {
    let rules = json::parse(rules, "rules").and_then(Rules::stored).map_err(Error::internal)?;
    Ok(Mapping { account_id, name: MappingName::stored(name), rules })
}

impl Db {
    /// In order. Their rules may be large, so a list reads those one by one.
    pub async fn mapping_names(&mut self, account: AccountId) -> Result<Vec<MappingName>> {
        let select = query!("SELECT name FROM mappings WHERE account_id = $1 ORDER BY name", account.0);
        Ok(self.all(select).await?.into_iter().map(|row| MappingName::stored(row.name)).collect())
    }

    pub async fn find_mapping(&mut self, account: AccountId, name: &str) -> Result<Option<Mapping>> {
        let select = query!(
            r#"SELECT name, rules::text AS "rules!" FROM mappings WHERE account_id = $1 AND name = $2"#,
            account.0,
            name,
        );
        self.optional(select).await?.map(|row| read(account, row.name, &row.rules)).transpose()
    }

    pub async fn mapping(&mut self, account: AccountId, name: &str) -> Result<Mapping> {
        self.find_mapping(account, name).await?.ok_or_else(|| MappingName::not_found(name))
    }

    pub async fn group_directory(&mut self, account: AccountId) -> Result<GroupDirectory> {
        let select = query!(
            r#"SELECT name_key, EXISTS (SELECT FROM grants
                                        WHERE (account_id, group_id, role_id) = (g.account_id, g.id, $2)
                                          AND project_id IS NULL) AS "is_strong!"
               FROM groups g WHERE account_id = $1"#,
            account.0,
            SECURITY_ADMINISTRATOR.0,
        );
        Ok(self.all(select).await?.into_iter().map(|row| (row.name_key, row.is_strong)).collect())
    }

    /// The groups whose names have these keys, in order.
    pub async fn groups_with_keys(&mut self, account: AccountId, keys: &[String]) -> Result<Vec<GroupId>> {
        let select =
            query!("SELECT id FROM groups WHERE account_id = $1 AND name_key = ANY($2) ORDER BY id", account.0, keys);
        Ok(self.all(select).await?.into_iter().map(|row| row.id.into()).collect())
    }
}

impl Tx<'_> {
    pub async fn save_mapping(&mut self, mapping: &Mapping) -> Result<()> {
        let upsert = query!(
            "INSERT INTO mappings (account_id, name, rules) VALUES ($1, $2, $3::text::json)
             ON CONFLICT (account_id, name) DO UPDATE SET rules = excluded.rules",
            mapping.account_id.0,
            mapping.name.as_str(),
            to_json(mapping.rules.document())?,
        );
        self.execute(upsert).await.map(drop)
    }

    pub async fn delete_mapping(&mut self, mapping: &Mapping) -> Result<()> {
        let (account, name) = (mapping.account_id.0, mapping.name.as_str());
        self.execute(query!("DELETE FROM mappings WHERE account_id = $1 AND name = $2", account, name)).await.map(drop)
    }
}
