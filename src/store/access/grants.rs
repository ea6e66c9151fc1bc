use serde_json::Value;
use sqlx::query;
use uuid::Uuid;

use crate::{
    model::{
        access::{
            grants::{Assignment, Grant, HeldRole, Scope},
            policy::Policy,
            roles::Role,
        },
        error::{Error, Result},
        ids::{AccountId, GroupId, RoleId},
    },
    store::{Db, Tx, from_json},
};

fn read_scope(project_id: Option<Uuid>, all_projects: bool) -> Scope {
    match project_id {
        Some(id) => Scope::Project(id.into()),
        None if all_projects => Scope::AllProjects,
        None => Scope::Account,
    }
}

fn built_in(id: RoleId) -> Result<&'static Role> {
    Role::built_in(id).ok_or_else(|| Error::internal(format!("a grant names the unknown role {id}")))
}

/// Reads the `role` column of the view `granted_roles`.
pub(in crate::store) fn read_held_roles(roles: &[String]) -> Result<Vec<HeldRole>> {
    let uuid = |text: String| Uuid::try_parse(&text).map_err(Error::internal);
    let read = |role: &String| {
        let (id, project_id, all_projects, name, policy): (String, Option<String>, bool, Option<String>, Value) =
            from_json(role)?;
        let (id, scope) = (uuid(id)?.into(), read_scope(project_id.map(uuid).transpose()?, all_projects));
        let Some(name) = name else { return Ok(HeldRole::new(built_in(id)?, scope)) };
        Ok(HeldRole { id, name: name.into(), policy: Policy::parse(policy).map_err(Error::internal)?.into(), scope })
    };
    roles.iter().map(read).collect()
}

impl Db {
    pub async fn roles_of_group(&mut self, account: AccountId, group: GroupId) -> Result<Vec<HeldRole>> {
        let select = query!(
            r#"SELECT ARRAY(SELECT role::text FROM granted_roles WHERE account_id = $1 AND group_id = $2) AS "roles!""#,
            account.0,
            group.0,
        );
        read_held_roles(&self.one(select).await?.roles)
    }

    pub async fn assignments(&mut self, account: AccountId) -> Result<Vec<Assignment>> {
        let select = query!(
            r#"SELECT g.group_id, g.role_id, g.project_id, g.all_projects, groups.name AS group_name,
                      r.name AS "role_name?", p.name AS "project_name?", p.parent_id
               FROM grants g
               JOIN groups ON (groups.account_id, groups.id) = (g.account_id, g.group_id)
               LEFT JOIN roles r ON (r.account_id, r.id) = (g.account_id, g.custom_role_id)
               LEFT JOIN projects p ON (p.account_id, p.id) = (g.account_id, g.project_id)
               WHERE g.account_id = $1
               ORDER BY g.group_id, g.role_id, g.all_projects, g.project_id"#,
            account.0,
        );
        let assignments = self.all(select).await?.into_iter().map(|row| {
            let scope = read_scope(row.project_id, row.all_projects);
            let grant = Grant { group_id: row.group_id.into(), role_id: row.role_id.into(), scope };
            Ok(Assignment {
                role_name: row
                    .role_name
                    .map_or_else(|| built_in(grant.role_id).map(|role| role.name.to_string()), Ok)?,
                grant,
                group_name: row.group_name,
                project_name: row.project_name,
                project_parent_id: row.parent_id.map(Into::into),
            })
        });
        assignments.collect()
    }
}

impl Tx {
    /// False if it was there already.
    pub async fn insert_grant(&mut self, account: AccountId, grant: Grant) -> Result<bool> {
        let insert = query!(
            "INSERT INTO grants (account_id, group_id, role_id, custom_role_id, project_id, all_projects)
             VALUES ($1, $2, $3, $4, $5, $6) ON CONFLICT DO NOTHING",
            account.0,
            grant.group_id.0,
            grant.role_id.0,
            Role::built_in(grant.role_id).is_none().then_some(grant.role_id.0),
            grant.scope.project().map(|id| id.0),
            grant.scope == Scope::AllProjects,
        );
        Ok(self.execute(insert).await? > 0)
    }

    /// False if there was none.
    pub async fn delete_grant(&mut self, account: AccountId, grant: Grant) -> Result<bool> {
        let delete = query!(
            "DELETE FROM grants
             WHERE account_id = $1 AND group_id = $2 AND role_id = $3
               AND project_id IS NOT DISTINCT FROM $4 AND all_projects = $5",
            account.0,
            grant.group_id.0,
            grant.role_id.0,
            grant.scope.project().map(|id| id.0),
            grant.scope == Scope::AllProjects,
        );
        Ok(self.execute(delete).await? > 0)
    }
}
