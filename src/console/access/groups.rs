//! Listing, creating, editing and deleting groups.

use actix_web::{
    get, post,
    web::{Data, ServiceConfig},
};
use askama::Template;

use crate::{
    console::common::{Confirmation, Form, Link, Notice, Page, Reply, done, show},
    http::Ids,
    model::{
        access::{
            actions::Action,
            groups::{Group, Naming},
        },
        error::Result,
        ids::GroupId,
    },
    service::Iam,
};

pub fn routes(config: &mut ServiceConfig) {
    config.service((list, blank, create, settings, update, confirm_deletion, delete));
}

#[derive(Template)]
#[template(path = "groups/list.html")]
struct GroupList<'a> {
    page: &'a Page,
    groups: Vec<Group>,
}

#[derive(Template)]
#[template(path = "groups/new.html")]
struct NewGroup<'a> {
    page: &'a Page,
    form: &'a Form,
}

#[derive(Template)]
#[template(path = "groups/settings.html")]
struct Settings<'a> {
    page: &'a Page,
    group: &'a Group,
    form: &'a Form,
}

pub fn group_path(id: GroupId) -> String {
    format!("/console/groups/{id}")
}

pub fn tabs(page: &Page, group: &Group) -> Vec<Link> {
    let path = group_path(group.id);
    page.links([
        ("Members", path.clone(), None),
        ("Roles", format!("{path}/roles"), Some(Action::ListRoleAssignments)),
        ("Settings", format!("{path}/settings"), Some(Action::UpdateGroup)),
    ])
}

pub fn by_name(mut groups: Vec<Group>) -> Vec<Group> {
    groups.sort_by_cached_key(|group| group.name.key());
    groups
}

fn read_change(form: &Form) -> Result<Naming> {
    Naming::parse(form.changed("name"), form.changed("description"))
}

#[get("/groups")]
async fn list(iam: Data<Iam>, page: Page) -> Reply {
    show(GroupList { page: &page, groups: by_name(iam.groups(&page.caller).await?) })
}

fn show_new(page: &Page, form: &Form) -> Reply {
    form.show(NewGroup { page, form })
}

#[get("/groups/new")]
async fn blank(page: Page) -> Reply {
    page.require_to_offer(Action::CreateGroup)?;
    show_new(&page, &Form::default())
}

#[post("/groups/new")]
async fn create(iam: Data<Iam>, page: Page, form: Form) -> Reply {
    match async { iam.create_group(&page.caller, read_change(&form)?).await }.await {
        Ok(group) => done(&group_path(group.id), Notice::GroupCreated),
        Err(error) => show_new(&page, &form.refused(error)?),
    }
}

fn show_settings(page: &Page, group: &Group, form: &Form) -> Reply {
    form.show(Settings { page, group, form })
}

#[get("/groups/{group_id}/settings")]
async fn settings(iam: Data<Iam>, page: Page, Ids((id,)): Ids<(GroupId,)>) -> Reply {
    let group = iam.group(&page.caller, id).await?;
    let form = Form::default().with("name", &group.name).with("description", &group.description);
    show_settings(&page, &group, &form.for_editing())
}

#[post("/groups/{group_id}/settings")]
async fn update(iam: Data<Iam>, page: Page, Ids((id,)): Ids<(GroupId,)>, form: Form) -> Reply {
    match async { iam.update_group(&page.caller, id, read_change(&form)?).await }.await {
        Ok(_) => done(&page.path, Notice::Saved),
        Err(error) => show_settings(&page, &iam.group(&page.caller, id).await?, &form.refused(error)?),
    }
}

#[get("/groups/{group_id}/delete")]
async fn confirm_deletion(iam: Data<Iam>, page: Page, Ids((id,)): Ids<(GroupId,)>) -> Reply {
    show(Confirmation {
        page: &page,
        question: format!("Delete the group {}?", iam.group(&page.caller, id).await?.name),
        consequence: "Its members stay, but lose its roles at once. This cannot be undone.",
        operation: "Delete group",
        back: format!("{}/settings", group_path(id)),
    })
}

#[post("/groups/{group_id}/delete")]
async fn delete(iam: Data<Iam>, page: Page, Ids((id,)): Ids<(GroupId,)>) -> Reply {
    iam.delete_group(&page.caller, id).await?;
    done("/console/groups", Notice::GroupDeleted)
}
