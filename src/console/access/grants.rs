//! A group's roles.

use std::collections::HashMap;

use actix_web::{
    get, post,
    web::{Data, ServiceConfig},
};
use askama::Template;

use super::groups::group_path;
use crate::{
    console::common::{Form, Notice, Page, Reply, done},
    http::Ids,
    model::{
        access::{
            actions::Action,
            grants::{Assignment, Grant, Grantee, Scope},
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
    granted: Vec<Granted>,
    roles: Vec<(String, String)>,
    /// Those on which the caller may grant.
    scopes: Vec<(String, String)>,
}

struct Granted {
    grant: Grant,
    name: String,
    description: String,
    place: Place,
    is_revocable: bool,
}

/// A scope as the page has it.
struct Place {
    value: String,
    label: String,
    to_grant: Action,
    to_revoke: Action,
}

impl Place {
    fn new(scope: Scope, project_name: &str) -> Self {
        let place = |value: &str, label: &str, to_grant, to_revoke| Self {
            value: value.to_owned(),
            label: label.to_owned(),
            to_grant,
            to_revoke,
        };
        match scope {
            Scope::Account => place("account", "The account", Action::GrantRoleOnDomain, Action::RevokeRoleOnDomain),
            Scope::AllProjects => {
                let label = "The account and all projects";
                place("all", label, Action::GrantRoleOnAllProjects, Action::RevokeRoleOnAllProjects)
            }
            Scope::Project(id) => {
                let label = format!("Project {project_name}");
                place(&id.to_string(), &label, Action::GrantRoleOnProject, Action::RevokeRoleOnProject)
            }
        }
    }
}

impl Granted {
    fn new(page: &Page, group: &Group, assignment: Assignment, roles: &HashMap<RoleId, &Role>) -> Self {
        let grant = assignment.grant;
        let role = roles.get(&grant.role_id);
        let place = Place::new(grant.scope, &assignment.project_name.unwrap_or_default());
        let is_fixed = group.is_admin && (grant.role_id, grant.scope) == (SECURITY_ADMINISTRATOR, Scope::Account);
        Self {
            grant,
            name: role.map_or(assignment.role_name, |role| role.display_name.to_string()),
            description: role.map(|role| role.description.to_string()).unwrap_or_default(),
            is_revocable: !is_fixed && page.may(place.to_revoke),
            place,
        }
    }
}

fn read_grant(group_id: GroupId, form: &Form) -> Result<Grant> {
    let scope = match form.value("scope") {
        "account" => Scope::Account,
        "all" => Scope::AllProjects,
        project => Scope::Project(project.parse()?),
    };
    Ok(Grant { grantee: Grantee::Group(group_id), role_id: form.value("role").parse()?, scope })
}

async fn show_roles(iam: &Iam, page: &Page, id: GroupId, form: &Form) -> Reply {
    let caller = &page.caller;
    let group = iam.group(caller, id).await?;
    let roles = if page.may(Action::ListRoles) { iam.roles(caller).await? } else { Vec::new() };
    let assignments =
        iam.assignments(caller, None).await?.into_iter().filter(|it| it.grant.grantee == Grantee::Group(id));
    let projects = iam.projects(caller).await?;
    let projects = projects.iter().map(|project| Place::new(Scope::Project(project.id), project.name.as_str()));
    let places = [Scope::Account, Scope::AllProjects].map(|scope| Place::new(scope, "")).into_iter().chain(projects);
    let by_id = roles.iter().map(|role| (role.id, role)).collect();
    form.show(Roles {
        page,
        group: &group,
        form,
        granted: assignments.map(|assignment| Granted::new(page, &group, assignment, &by_id)).collect(),
        roles: roles.iter().map(|role| (role.id.to_string(), role.display_name.to_string())).collect(),
        scopes: places.filter(|place| page.may(place.to_grant)).map(|place| (place.value, place.label)).collect(),
    })
}

#[get("/groups/{group_id}/roles")]
async fn list(iam: Data<Iam>, page: Page, Ids((id,)): Ids<(GroupId,)>) -> Reply {
    show_roles(&iam, &page, id, &Form::default()).await
}

#[post("/groups/{group_id}/roles")]
async fn give(iam: Data<Iam>, page: Page, Ids((id,)): Ids<(GroupId,)>, form: Form) -> Reply {
    match iam.grant(&page.caller, read_grant(id, &form)?).await {
        Ok(()) => done(&page.path, Notice::RoleGranted),
        Err(error) => show_roles(&iam, &page, id, &form.refused(error)?).await,
    }
}

#[post("/groups/{group_id}/roles/revoke")]
async fn revoke(iam: Data<Iam>, page: Page, Ids((id,)): Ids<(GroupId,)>, form: Form) -> Reply {
    iam.revoke(&page.caller, read_grant(id, &form)?).await?;
    done(&format!("{}/roles", group_path(id)), Notice::RoleRevoked)
}
