use std::{collections::HashMap, sync::Arc};

use serde_json::value::RawValue;
use sqlx::query;
use uuid::Uuid;

use super::role_cache::RoleCache;
use crate::{
    model::{
        access::{
            grants::{Assignment, Grant, Grantee, HeldRole, Scope},
            system_roles::SystemRoles,
        },
        error::Result,
        ids::{AccountId, AgencyId, ProjectId, RoleId, UserId},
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

/// Whose roles are asked for.
#[derive(Clone, Copy)]
pub(in crate::store) enum Holding<'a> {
    /// With the groups that they had a moment ago, in order.
    User(UserId, &'a [Uuid]),
    /// In order.
    Groups(&'a [Uuid]),
    Agency(AgencyId),
}

fn grantee_id(grantee: Grantee) -> Uuid {
    match grantee {
        Grantee::Group(id) => id.0,
        Grantee::Agency(id) => id.0,
    }
}

/// Grants, and the policy of each custom role among them once, however often it is granted.
pub(super) struct GrantedRoles {
    pub roles_version: Uuid,
    /// A user's, in order.
    pub groups: Vec<Uuid>,
    /// Each role with its project, and whether it is for all projects.
    grants: Vec<(RoleId, Option<ProjectId>, bool)>,
    /// Each custom role with its name and its policy.
    policies: Vec<(RoleId, String, Box<RawValue>)>,
}

pub(super) async fn held_roles(cache: &RoleCache, account: AccountId, granted: GrantedRoles) -> Result<Vec<HeldRole>> {
    let mut custom: HashMap<RoleId, (Arc<str>, _)> = HashMap::new();
    for (id, name, document) in granted.policies {
        custom.insert(id, (name.into(), cache.policy(account, id, Box::<str>::from(document).into()).await?));
    }
    let held = granted.grants.into_iter().filter_map(|(id, project, all_projects)| {
        let scope = read_scope(project.map(|id| id.0), all_projects);
        match custom.get(&id).cloned() {
            Some((name, policy)) => Some(HeldRole { id, name, policy, scope }),
            // A role that is no longer declared gives nothing.
            None => Some(HeldRole::new(cache.system.get(id)?, scope)),
        }
    });
    Ok(held.collect())
}

impl Db {
    pub(super) async fn granted_roles(&mut self, account: AccountId, holding: Holding<'_>) -> Result<GrantedRoles> {
        let (user, groups, agency) = match holding {
            Holding::User(id, _) => (Some(id.0), &[][..], None),
            Holding::Groups(groups) => (None, groups, None),
            Holding::Agency(id) => (None, &[][..], Some(id.0)),
        };
        let select = query!(
            r#"WITH joined (ids) AS (
                   SELECT ARRAY(SELECT group_id FROM memberships WHERE account_id = $1 AND user_id = $2 ORDER BY group_id)
               ), held AS (
                   SELECT role_id, project_id, all_projects FROM grants
                   WHERE account_id = $1 AND group_id = ANY((SELECT ids FROM joined) || $3::uuid[])
                   UNION SELECT role_id, project_id, all_projects FROM agency_grants WHERE account_id = $1 AND agency_id = $4)
               SELECT roles_version, (SELECT ids FROM joined) AS "groups!",
                      (SELECT coalesce(json_agg(json_build_array(
                           translate(role_id::text, '-', ''), translate(project_id::text, '-', ''), all_projects)), '[]')
                       FROM held)::text AS "grants!",
                      (SELECT coalesce(json_agg(json_build_array(translate(id::text, '-', ''), name, policy)), '[]')
                       FROM roles WHERE account_id = $1 AND id = ANY(ARRAY(SELECT role_id FROM held)))::text AS "policies!"
               FROM access_versions WHERE account_id = $1"#,
            account.0,
            user,
            groups,
            agency,
        );
        let row = self.optional(select).await?.ok_or_else(|| account.not_found())?;
        Ok(GrantedRoles {
            roles_version: row.roles_version,
            groups: row.groups,
            grants: from_json(&row.grants)?,
            policies: from_json(&row.policies)?,
        })
    }

    /// The roles that are granted on exactly `scope`.
    pub async fn roles_granted(&mut self, account: AccountId, grantee: Grantee, scope: Scope) -> Result<Vec<RoleId>> {
        let select = query!(
            r#"SELECT role_id AS "role_id!" FROM all_grants
               WHERE account_id = $1 AND grantee_id = $2 AND is_agency = $3
                 AND project_id IS NOT DISTINCT FROM $4 AND all_projects = $5"#,
            account.0,
            grantee_id(grantee),
            grantee.agency().is_some(),
            scope.project().map(|id| id.0),
            scope == Scope::AllProjects,
        );
        Ok(self.all(select).await?.into_iter().map(|row| row.role_id.into()).collect())
    }

    pub async fn assignments(&mut self, system: &SystemRoles, account: AccountId) -> Result<Vec<Assignment>> {
        let select = query!(
            r#"SELECT g.grantee_id AS "grantee_id!", g.is_agency AS "is_agency!", g.role_id AS "role_id!", g.project_id,
                      g.all_projects AS "all_projects!", r.name AS "role_name?", p.name AS "project_name?", p.parent_id,
                      CASE WHEN g.is_agency THEN (SELECT name FROM agencies WHERE (account_id, id) = ($1, g.grantee_id))
                           ELSE (SELECT name FROM groups WHERE (account_id, id) = ($1, g.grantee_id)) END AS "grantee_name!"
               FROM all_grants g
               LEFT JOIN roles r ON (r.account_id, r.id) = (g.account_id, g.custom_role_id)
               LEFT JOIN projects p ON (p.account_id, p.id) = (g.account_id, g.project_id)
               WHERE g.account_id = $1
               ORDER BY g.is_agency, g.grantee_id, g.role_id, g.all_projects, g.project_id"#,
            account.0,
        );
        let assignments = self.all(select).await?.into_iter().filter_map(|row| {
            let id = row.grantee_id;
            let grantee = if row.is_agency { Grantee::Agency(id.into()) } else { Grantee::Group(id.into()) };
            let scope = read_scope(row.project_id, row.all_projects);
            let grant = Grant { grantee, role_id: row.role_id.into(), scope };
            Some(Assignment {
                role_name: row.role_name.or_else(|| Some(system.get(grant.role_id)?.name.to_string()))?,
                grant,
                grantee_name: row.grantee_name,
                project_name: row.project_name,
                project_parent_id: row.parent_id.map(Into::into),
            })
        });
        Ok(assignments.collect())
    }

    /// Each system role that is granted in any account, and how often.
    pub async fn granted_system_roles(&mut self) -> Result<Vec<(RoleId, i64)>> {
        let select = query!(
            r#"SELECT role_id AS "role_id!", count(*) AS "count!" FROM all_grants WHERE custom_role_id IS NULL GROUP BY 1"#
        );
        Ok(self.all(select).await?.into_iter().map(|row| (row.role_id.into(), row.count)).collect())
    }
}

impl Tx<'_> {
    /// False if it was there already.
    pub async fn insert_grant(&mut self, account: AccountId, grant: Grant) -> Result<bool> {
        macro_rules! insert {
            ($table:literal, $grantee:literal) => {
                query!(
                    "INSERT INTO "
                        + $table
                        + " (account_id, "
                        + $grantee
                        + ", role_id, custom_role_id, project_id, all_projects)
                     VALUES ($1, $2, $3, $4, $5, $6) ON CONFLICT DO NOTHING",
                    account.0,
                    grantee_id(grant.grantee),
                    grant.role_id.0,
                    (!grant.role_id.is_system()).then_some(grant.role_id.0),
                    grant.scope.project().map(|id| id.0),
                    grant.scope == Scope::AllProjects,
                )
            };
        }
        let insert = match grant.grantee {
            Grantee::Group(_) => insert!("grants", "group_id"),
            Grantee::Agency(_) => insert!("agency_grants", "agency_id"),
        };
        Ok(self.execute(insert).await? > 0)
    }

    /// False if there was none.
    pub async fn delete_grant(&mut self, account: AccountId, grant: Grant) -> Result<bool> {
        macro_rules! delete {
            ($table:literal, $grantee:literal) => {
                query!(
                    "DELETE FROM "
                        + $table
                        + " WHERE account_id = $1 AND "
                        + $grantee
                        + " = $2 AND role_id = $3
                       AND project_id IS NOT DISTINCT FROM $4 AND all_projects = $5",
                    account.0,
                    grantee_id(grant.grantee),
                    grant.role_id.0,
                    grant.scope.project().map(|id| id.0),
                    grant.scope == Scope::AllProjects,
                )
            };
        }
        let delete = match grant.grantee {
            Grantee::Group(_) => delete!("grants", "group_id"),
            Grantee::Agency(_) => delete!("agency_grants", "agency_id"),
        };
        Ok(self.execute(delete).await? > 0)
    }
}
