//! The roles of a group, and the table of them that an agency has too.

use std::collections::HashMap;

use actix_web::{
    get, post,
    web::{Data, ServiceConfig},
};
use askama::Template;

use super::{agencies::agency_path, groups::group_path};
use crate::{
    console::common::{Form, Notice, Page, Reply, done},
    http::Ids,
    model::{
        access::{
            actions::Action,
            agencies::Agency,
            grants::{Assignment, Grant, Grantee, HeldRole, Scope},
            groups::Group,
            roles::{Role, SECURITY_ADMINISTRATOR},
        },
        error::Result,
        ids::{GroupId, RoleId},
    },
    service::Iam,
};

pub fn routes(config: &mut ServiceConfig) {
    config.service((list, give, revoke));
}

#[derive(Template)]
#[template(path = "groups/roles.html")]
struct Roles<'a> {
    page: &'a Page,
    group: &'a Group,
    form: &'a Form,
    grants: Grants,
}

pub struct Grants {
    pub path: String,
    pub granted: Vec<Granted>,
    /// Those that the grantee can hold.
    pub roles: Vec<(String, String)>,
    /// Those on which the caller may grant.
    pub scopes: Vec<(String, String)>,
}

pub struct Granted {
    pub grant: Grant,
    pub name: String,
    pub description: String,
    pub place: Place,
    pub is_revocable: bool,
}

/// A scope as the page has it.
pub struct Place {
    pub value: String,
    pub label: String,
    to_grant: Action,
    to_revoke: Action,
}

impl Place {
    fn new(grantee: Grantee, scope: Scope, project_name: &str) -> Self {
        use Action::*;

        let (value, label) = match scope {
            Scope::Account => ("account".to_owned(), "The account".to_owned()),
            Scope::AllProjects => ("all".to_owned(), "The account and all projects".to_owned()),
            Scope::Project(id) => (id.to_string(), format!("Project {project_name}")),
        };
        let (to_grant, to_revoke) = match (grantee, scope) {
            (Grantee::Group(_), Scope::Account) => (GrantRoleOnDomain, RevokeRoleOnDomain),
            (Grantee::Group(_), Scope::AllProjects) => (GrantRoleOnAllProjects, RevokeRoleOnAllProjects),
            (Grantee::Group(_), Scope::Project(_)) => (GrantRoleOnProject, RevokeRoleOnProject),
            (Grantee::Agency(_), Scope::Account) => (GrantAgencyRoleOnDomain, RevokeAgencyRoleOnDomain),
            (Grantee::Agency(_), Scope::AllProjects) => (GrantAgencyRoleOnAllProjects, RevokeAgencyRoleOnAllProjects),
            (Grantee::Agency(_), Scope::Project(_)) => (GrantAgencyRoleOnProject, RevokeAgencyRoleOnProject),
        };
        Self { value, label, to_grant, to_revoke }
    }
}

impl Granted {
    fn new(page: &Page, is_admin_group: bool, assignment: Assignment, roles: &HashMap<RoleId, &Role>) -> Self {
        let grant = assignment.grant;
        let role = roles.get(&grant.role_id);
        let place = Place::new(grant.grantee, grant.scope, &assignment.project_name.unwrap_or_default());
        let is_fixed = is_admin_group && (grant.role_id, grant.scope) == (SECURITY_ADMINISTRATOR, Scope::Account);
        Self {
            grant,
            name: role.map_or(assignment.role_name, |role| role.display_name.to_string()),
            description: role.map(|role| role.description.to_string()).unwrap_or_default(),
            is_revocable: !is_fixed && page.may(place.to_revoke),
            place,
        }
    }
}

impl Grants {
    pub async fn of(iam: &Iam, page: &Page, grantee: Grantee, is_admin_group: bool) -> Result<Self> {
        let caller = &page.caller;
        let roles = if page.may(Action::ListRoles) { iam.roles(caller).await? } else { Vec::new() };
        let assignments = iam.assignments(caller, None).await?.into_iter().filter(|it| it.grant.grantee == grantee);
        let projects = iam.projects(caller).await?;
        let projects = projects.iter().map(|project| (Scope::Project(project.id), project.name.as_str()));
        let scopes = [(Scope::Account, ""), (Scope::AllProjects, "")].into_iter().chain(projects);
        let places = scopes.map(|(scope, project_name)| Place::new(grantee, scope, project_name));
        let by_id = roles.iter().map(|role| (role.id, role)).collect();
        let can_hold = |role: &&Role| {
            grantee.group().is_some() || Agency::check_may_hold(&HeldRole::new(role, Scope::Account)).is_ok()
        };
        Ok(Self {
            path: roles_path(grantee),
            granted: assignments.map(|assignment| Granted::new(page, is_admin_group, assignment, &by_id)).collect(),
            roles: roles.iter().filter(can_hold).map(|it| (it.id.to_string(), it.display_name.to_string())).collect(),
            scopes: places.filter(|place| page.may(place.to_grant)).map(|place| (place.value, place.label)).collect(),
        })
    }
}

pub fn roles_path(grantee: Grantee) -> String {
    match grantee {
        Grantee::Group(id) => format!("{}/roles", group_path(id)),
        Grantee::Agency(id) => format!("{}/roles", agency_path(id)),
    }
}

pub fn read_grant(grantee: Grantee, form: &Form) -> Result<Grant> {
    let scope = match form.value("scope") {
        "account" => Scope::Account,
        "all" => Scope::AllProjects,
        project => Scope::Project(project.parse()?),
    };
    Ok(Grant { grantee, role_id: form.value("role").parse()?, scope })
}

pub async fn revoke_from(iam: &Iam, page: &Page, grantee: Grantee, form: &Form) -> Reply {
    iam.revoke(&page.caller, read_grant(grantee, form)?).await?;
    done(&roles_path(grantee), Notice::RoleRevoked)
}

async fn show_roles(iam: &Iam, page: &Page, id: GroupId, form: &Form) -> Reply {
    let group = iam.group(&page.caller, id).await?;
    let grants = Grants::of(iam, page, Grantee::Group(id), group.is_admin).await?;
    form.show(Roles { page, group: &group, form, grants })
}

#[get("/groups/{group_id}/roles")]
async fn list(iam: Data<Iam>, page: Page, Ids((id,)): Ids<(GroupId,)>) -> Reply {
    show_roles(&iam, &page, id, &Form::default()).await
}

#[post("/groups/{group_id}/roles")]
async fn give(iam: Data<Iam>, page: Page, Ids((id,)): Ids<(GroupId,)>, form: Form) -> Reply {
    match iam.grant(&page.caller, read_grant(Grantee::Group(id), &form)?).await {
        Ok(()) => done(&page.path, Notice::RoleGranted),
        Err(error) => show_roles(&iam, &page, id, &form.refused(error)?).await,
    }
}

#[post("/groups/{group_id}/roles/revoke")]
async fn revoke(iam: Data<Iam>, page: Page, Ids((id,)): Ids<(GroupId,)>, form: Form) -> Reply {
    revoke_from(&iam, &page, Grantee::Group(id), &form).await
}
