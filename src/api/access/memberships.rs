use actix_web::{delete, head, put, web::Data};

use crate::{
    api::{Routes, wire::no_content},
    http::{Ids, Reply},
    model::ids::{GroupId, UserId},
    service::{Caller, Iam},
};

pub fn routes(config: &mut Routes) {
    config.service(add).service(check).service(remove);
}

/// Add a user to a group.
///
/// Needs `iam:permissions:addUserToGroup`.
#[utoipa::path(operation_id = "addUserToGroup", tag = "groups", responses((status = 204, description = "The user is a member.")))]
#[put("/v3/groups/{group_id}/users/{user_id}")]
async fn add(iam: Data<Iam>, caller: Caller, Ids((group, user)): Ids<(GroupId, UserId)>) -> Reply {
    iam.add_member(&caller, group, user).await?;
    no_content()
}

/// Check that a user is in a group.
///
/// Needs `iam:permissions:checkUserInGroup`.
#[utoipa::path(operation_id = "checkUserInGroup", tag = "groups", responses((status = 204, description = "The user is a member.")))]
#[head("/v3/groups/{group_id}/users/{user_id}")]
async fn check(iam: Data<Iam>, caller: Caller, Ids((group, user)): Ids<(GroupId, UserId)>) -> Reply {
    iam.check_member(&caller, group, user).await?;
    no_content()
}

/// Remove a user from a group.
///
/// Needs `iam:permissions:removeUserFromGroup`.
#[utoipa::path(operation_id = "removeUserFromGroup", tag = "groups", responses((status = 204, description = "Removed.")))]
#[delete("/v3/groups/{group_id}/users/{user_id}")]
async fn remove(iam: Data<Iam>, caller: Caller, Ids((group, user)): Ids<(GroupId, UserId)>) -> Reply {
    iam.remove_member(&caller, group, user).await?;
    no_content()
}
