//! Who is in which group, seen from the group and from the user.

use std::collections::HashSet;

use actix_web::{
    get, post,
    web::{Data, ServiceConfig},
};
use askama::Template;

use super::groups::{by_name, group_path};
use crate::{
    console::{
        common::{Form, Notice, Page, Pager, Reply, done, show},
        users::{
            person::{Person, user_path},
            search,
        },
    },
    http::Ids,
    model::{
        access::{actions::Action, groups::Group},
        error::{Code, Error, Result},
        ids::{GroupId, UserId},
        users::search::FoundUser,
    },
    service::Iam,
};

pub fn routes(config: &mut ServiceConfig) {
    config.service((members, add, remove, groups_of_user, join, leave));
}

#[derive(Template)]
#[template(path = "groups/members.html")]
struct Members<'a> {
    page: &'a Page,
    group: &'a Group,
    form: &'a Form,
    users: Vec<FoundUser>,
    pager: Pager,
}

#[derive(Template)]
#[template(path = "users/groups.html")]
struct GroupsOfUser<'a> {
    page: &'a Page,
    person: &'a Person,
    form: Form,
    groups: Vec<Group>,
    /// Those that the user can be added to.
    others: Vec<(String, String)>,
}

async fn show_members(iam: &Iam, page: &Page, id: GroupId, form: &Form) -> Reply {
    let group = iam.group(&page.caller, id).await?;
    let (users, pager) = search::find(iam, page, form, Some(id)).await?;
    form.show(Members { page, group: &group, form, users, pager })
}

#[get("/groups/{group_id}")]
async fn members(iam: Data<Iam>, page: Page, Ids((id,)): Ids<(GroupId,)>, form: Form) -> Reply {
    show_members(&iam, &page, id, &form).await
}

async fn add_by_name(iam: &Iam, page: &Page, group: GroupId, name: &str) -> Result<()> {
    let user = iam.user_named(&page.caller, name).await.map_err(|error| match error.code {
        Code::NotFound => Error::invalid("name", "belongs to no user"),
        _ => error,
    })?;
    iam.add_member(&page.caller, group, user.id).await
}

#[post("/groups/{group_id}")]
async fn add(iam: Data<Iam>, page: Page, Ids((id,)): Ids<(GroupId,)>, form: Form) -> Reply {
    match add_by_name(&iam, &page, id, form.value("name").trim()).await {
        Ok(()) => done(&page.path, Notice::MemberAdded),
        Err(error) => show_members(&iam, &page, id, &form.refused(error)?).await,
    }
}

#[post("/groups/{group_id}/members/{user_id}/remove")]
async fn remove(iam: Data<Iam>, page: Page, Ids((group, user)): Ids<(GroupId, UserId)>) -> Reply {
    iam.remove_member(&page.caller, group, user).await?;
    done(&group_path(group), Notice::MemberRemoved)
}

#[get("/users/{user_id}/groups")]
async fn groups_of_user(iam: Data<Iam>, page: Page, person: Person) -> Reply {
    let groups = by_name(iam.groups_of_user(&page.caller, person.user.id).await?);
    let may_add = page.may(Action::AddUserToGroup) && page.may(Action::ListGroups);
    let all = if may_add { by_name(iam.groups(&page.caller).await?) } else { Vec::new() };
    let own: HashSet<_> = groups.iter().map(|group| group.id).collect();
    let others = all.iter().filter(|group| !own.contains(&group.id));
    let others = others.map(|group| (group.id.to_string(), group.name.to_string())).collect();
    show(GroupsOfUser { page: &page, person: &person, form: Form::default(), groups, others })
}

#[post("/users/{user_id}/groups")]
async fn join(iam: Data<Iam>, page: Page, Ids((user,)): Ids<(UserId,)>, form: Form) -> Reply {
    iam.add_member(&page.caller, form.value("group").parse()?, user).await?;
    done(&page.path, Notice::MemberAdded)
}

#[post("/users/{user_id}/groups/{group_id}/leave")]
async fn leave(iam: Data<Iam>, page: Page, Ids((user, group)): Ids<(UserId, GroupId)>) -> Reply {
    iam.remove_member(&page.caller, group, user).await?;
    done(&format!("{}/groups", user_path(user)), Notice::MemberRemoved)
}
