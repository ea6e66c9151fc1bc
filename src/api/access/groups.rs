use actix_web::{delete, get, patch, post, web::Data};
use serde::{Deserialize, Serialize};
use utoipa::{IntoParams, ToSchema};

use crate::{
    api::{
        Routes,
        wire::{Json, Paging, Query, created, is_own, no_content, ok},
    },
    http::{Ids, Link, ListLinks, Reply, Site},
    model::{
        access::groups::{self, Naming},
        ids::{AccountId, GroupId, UserId},
        text::fold,
    },
    service::{Caller, Iam},
};

pub fn routes(config: &mut Routes) {
    config.service(list).service(create).service(show).service(update).service(delete).service(list_for_user);
}

/// A field that is absent or null stays as it is.
#[derive(Deserialize, ToSchema)]
#[schema(example = json!({"name": "developers", "description": "Everyone who writes code"}))]
struct GroupFields {
    /// Required at creation. Unique in the account, ignoring case.
    #[schema(min_length = 1, max_length = 128)]
    name: Option<String>,
    #[schema(max_length = 255)]
    description: Option<String>,
    /// Read at creation only, where it must be the caller's account.
    domain_id: Option<String>,
}

#[derive(Deserialize, ToSchema)]
struct GroupRequest {
    group: GroupFields,
}

#[derive(Serialize, ToSchema)]
struct Group {
    #[schema(value_type = String, format = "id")]
    id: GroupId,
    #[schema(value_type = String, format = "id")]
    domain_id: AccountId,
    #[schema(example = "developers")]
    name: String,
    description: String,
    /// In milliseconds since 1970.
    #[schema(example = 1803888000000_i64)]
    create_time: i64,
    links: Link,
}

impl Group {
    fn new(group: &groups::Group, site: &Site) -> Self {
        Self {
            id: group.id,
            domain_id: group.account_id,
            name: group.name.to_string(),
            description: group.description.to_string(),
            create_time: group.created_at.timestamp_millis(),
            links: site.link(format_args!("/v3/groups/{}", group.id)),
        }
    }
}

#[derive(Serialize, ToSchema)]
struct GroupBody {
    group: Group,
}

#[derive(Serialize, ToSchema)]
struct GroupList {
    groups: Vec<Group>,
    links: ListLinks,
}

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
struct GroupQuery {
    /// The whole name, in any case.
    name: Option<String>,
    #[param(format = "id-or-empty")]
    domain_id: Option<String>,
}

fn group_list(groups: &[groups::Group], caller: &Caller, site: &Site, query: &GroupQuery, paging: &Paging) -> Reply {
    let matches = groups.iter().filter(|group| {
        is_own(caller, query.domain_id.as_deref())
            && query.name.as_deref().is_none_or(|name| fold(name) == group.name.key())
    });
    let (groups, links) =
        paging.apply(matches.map(|group| Group::new(group, site)), |group| group.id.to_string(), site)?;
    ok(GroupList { groups, links })
}

/// List groups.
///
/// Needs `iam:groups:listGroups`.
#[utoipa::path(operation_id = "listGroups", tag = "groups", params(GroupQuery, Paging), responses((status = 200, description = "The groups.", body = GroupList)))]
#[get("/v3/groups")]
async fn list(iam: Data<Iam>, caller: Caller, site: Site, query: Query<GroupQuery>, paging: Query<Paging>) -> Reply {
    group_list(&iam.groups(&caller).await?, &caller, &site, &query.0, &paging.0)
}

/// List the groups of a user.
///
/// Needs `iam:groups:listGroupsForUser`, except for oneself.
#[utoipa::path(operation_id = "listGroupsForUser", tag = "groups", params(GroupQuery, Paging), responses((status = 200, description = "The groups.", body = GroupList)))]
#[get("/v3/users/{user_id}/groups")]
async fn list_for_user(
    iam: Data<Iam>,
    caller: Caller,
    site: Site,
    Ids((id,)): Ids<(UserId,)>,
    query: Query<GroupQuery>,
    paging: Query<Paging>,
) -> Reply {
    group_list(&iam.groups_of_user(&caller, id).await?, &caller, &site, &query.0, &paging.0)
}

/// Create a group.
///
/// Needs `iam:groups:createGroup`.
#[utoipa::path(operation_id = "createGroup", tag = "groups", extensions(("x-required" = json!(["group.name"]))), responses((status = 201, description = "The new group.", body = GroupBody)))]
#[post("/v3/groups")]
async fn create(iam: Data<Iam>, caller: Caller, site: Site, body: Json<GroupRequest>) -> Reply {
    let GroupFields { name, description, domain_id } = body.0.group;
    caller.account().check_claimed(domain_id.as_deref())?;
    let group = iam.create_group(&caller, Naming::parse(name, description)?).await?;
    created(GroupBody { group: Group::new(&group, &site) })
}

/// Read a group.
///
/// Needs `iam:groups:getGroup`.
#[utoipa::path(operation_id = "showGroup", tag = "groups", responses((status = 200, description = "The group.", body = GroupBody)))]
#[get("/v3/groups/{group_id}")]
async fn show(iam: Data<Iam>, caller: Caller, site: Site, Ids((id,)): Ids<(GroupId,)>) -> Reply {
    ok(GroupBody { group: Group::new(&iam.group(&caller, id).await?, &site) })
}

/// Modify a group.
///
/// Needs `iam:groups:updateGroup`.
#[utoipa::path(operation_id = "updateGroup", tag = "groups", responses((status = 200, description = "The group after the change.", body = GroupBody)))]
#[patch("/v3/groups/{group_id}")]
async fn update(
    iam: Data<Iam>,
    caller: Caller,
    site: Site,
    Ids((id,)): Ids<(GroupId,)>,
    body: Json<GroupRequest>,
) -> Reply {
    let GroupFields { name, description, .. } = body.0.group;
    let group = iam.update_group(&caller, id, Naming::parse(name, description)?).await?;
    ok(GroupBody { group: Group::new(&group, &site) })
}

/// Delete a group, with its memberships and grants.
///
/// Needs `iam:groups:deleteGroup`.
#[utoipa::path(operation_id = "deleteGroup", tag = "groups", responses((status = 204, description = "Deleted.")))]
#[delete("/v3/groups/{group_id}")]
async fn delete(iam: Data<Iam>, caller: Caller, Ids((id,)): Ids<(GroupId,)>) -> Reply {
    iam.delete_group(&caller, id).await?;
    no_content()
}
