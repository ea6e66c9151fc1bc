//! Listing, reading and deleting policies, which the API calls roles.

mod editor;
mod words;

use actix_web::{
    get, post,
    web::{Data, ServiceConfig},
};
use askama::Template;

use self::words::Words;
use super::grants::roles_path;
use crate::{
    console::common::{Confirmation, Notice, Page, Reply, done, sentence, show},
    http::Ids,
    model::{
        access::{actions::Action, policy::Policy, roles::Role},
        error::Result,
        ids::RoleId,
        json,
    },
    service::Iam,
};

const ROLES: &str = "/console/roles";

pub fn routes(config: &mut ServiceConfig) {
    config.configure(editor::routes).service((list, read, confirm_deletion, delete));
}

#[derive(Template)]
#[template(path = "roles/list.html")]
struct RoleList<'a> {
    page: &'a Page,
    roles: Vec<Role>,
}

#[derive(Template)]
#[template(path = "roles/role.html")]
struct RolePage<'a> {
    page: &'a Page,
    role: &'a Role,
    words: Words,
    document: String,
    /// `None` if the caller may not list grants.
    holders: Option<Vec<Holder>>,
}

struct Holder {
    kind: &'static str,
    name: String,
    path: String,
    place: String,
}

fn role_path(id: RoleId) -> String {
    format!("{ROLES}/{id}")
}

fn indented(policy: &Policy) -> String {
    let text = policy.document().get();
    json::parse(text, "policy").map_or_else(|_| text.to_owned(), |document| format!("{document:#}"))
}

#[get("/roles")]
async fn list(iam: Data<Iam>, page: Page) -> Reply {
    let mut roles = iam.roles(&page.caller).await?;
    roles.sort_by_cached_key(|role| (role.custom.is_none(), role.display_name.key()));
    show(RoleList { page: &page, roles })
}

async fn holders(iam: &Iam, page: &Page, id: RoleId) -> Result<Vec<Holder>> {
    let assignments = iam.assignments(&page.caller, None).await?.into_iter().filter(|it| it.grant.role_id == id);
    let holders = assignments.map(|assignment| Holder {
        kind: if assignment.grant.grantee.group().is_some() { "Group" } else { "Agency" },
        path: roles_path(assignment.grant.grantee),
        place: sentence(&format!("on {}", assignment.place())),
        name: assignment.grantee_name,
    });
    Ok(holders.collect())
}

#[get("/roles/{role_id}")]
async fn read(iam: Data<Iam>, page: Page, Ids((id,)): Ids<(RoleId,)>) -> Reply {
    let role = iam.role(&page.caller, id).await?;
    let holders = if page.may(Action::ListRoleAssignments) { Some(holders(&iam, &page, id).await?) } else { None };
    show(RolePage {
        page: &page,
        role: &role,
        words: Words::of(&role.policy),
        document: indented(&role.policy),
        holders,
    })
}

#[get("/roles/{role_id}/delete")]
async fn confirm_deletion(iam: Data<Iam>, page: Page, Ids((id,)): Ids<(RoleId,)>) -> Reply {
    show(Confirmation {
        page: &page,
        question: format!("Delete the policy {}?", iam.role(&page.caller, id).await?.display_name),
        consequence: "This cannot be undone.",
        operation: "Delete policy",
        back: role_path(id),
    })
}

#[post("/roles/{role_id}/delete")]
async fn delete(iam: Data<Iam>, page: Page, Ids((id,)): Ids<(RoleId,)>) -> Reply {
    iam.delete_role(&page.caller, id).await?;
    done(ROLES, Notice::PolicyDeleted)
}
