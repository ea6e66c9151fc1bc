//! Grants of a role to a group: on the account, on a project, or on all projects.

use actix_web::{HttpRequest, delete, get, head, put, web::Data};

use super::roles::{RoleList, role_list};
use crate::{
    api::{
        Routes,
        wire::{Paging, Query, no_content},
    },
    http::{Reply, Site, caller_of, extractor, parameter_named},
    model::{
        access::grants::{Grant, Grantee, Scope},
        error::Result,
    },
    service::{Caller, Iam},
};

pub fn routes(config: &mut Routes) {
    config.service(list_on_domain).service(grant_on_domain).service(check_on_domain).service(revoke_on_domain);
    config.service(list_on_project).service(grant_on_project).service(check_on_project).service(revoke_on_project);
    config.service(list_on_all).service(grant_on_all).service(check_on_all).service(revoke_on_all);
}

/// The group or agency, and the scope, that a path names.
pub(super) struct Place(pub Grantee, pub Scope);

fn place(request: &HttpRequest) -> Result<Place> {
    let path = request.match_info();
    let scope = if path.get("project_id").is_some() {
        Scope::Project(parameter_named(request, "project_id")?)
    } else {
        caller_of(request)?.account().check_is(parameter_named(request, "domain_id")?)?;
        if path.as_str().ends_with("/inherited_to_projects") { Scope::AllProjects } else { Scope::Account }
    };
    let grantee = match path.get("agency_id") {
        Some(_) => Grantee::Agency(parameter_named(request, "agency_id")?),
        None => Grantee::Group(parameter_named(request, "group_id")?),
    };
    Ok(Place(grantee, scope))
}

extractor!(Place, place);

extractor!(Grant, |request| {
    let Place(grantee, scope) = place(request)?;
    Ok(Self { grantee, role_id: parameter_named(request, "role_id")?, scope })
});

/// List a group's roles on the account.
///
/// Needs `iam:permissions:listRolesForGroupOnDomain`.
#[utoipa::path(operation_id = "listRolesOnDomain", tag = "permissions", params(Paging), responses((status = 200, description = "The roles.", body = RoleList)))]
#[get("/v3/domains/{domain_id}/groups/{group_id}/roles")]
async fn list_on_domain(iam: Data<Iam>, caller: Caller, site: Site, place: Place, paging: Query<Paging>) -> Reply {
    role_list(iam.granted_roles(&caller, place.0, place.1).await?, &site, &paging.0)
}

/// Grant a group a role on the account.
///
/// Needs `iam:permissions:grantRoleToGroupOnDomain`.
#[utoipa::path(operation_id = "grantRoleOnDomain", tag = "permissions", responses((status = 204, description = "The group has the role.")))]
#[put("/v3/domains/{domain_id}/groups/{group_id}/roles/{role_id}")]
async fn grant_on_domain(iam: Data<Iam>, caller: Caller, grant: Grant) -> Reply {
    iam.grant(&caller, grant).await?;
    no_content()
}

/// Check that a group has a role on the account.
///
/// Needs `iam:permissions:checkRoleForGroupOnDomain`.
#[utoipa::path(operation_id = "checkRoleOnDomain", tag = "permissions", responses((status = 204, description = "The group has the role.")))]
#[head("/v3/domains/{domain_id}/groups/{group_id}/roles/{role_id}")]
async fn check_on_domain(iam: Data<Iam>, caller: Caller, grant: Grant) -> Reply {
    iam.check_grant(&caller, grant).await?;
    no_content()
}

/// Revoke a group's role on the account.
///
/// Needs `iam:permissions:revokeRoleFromGroupOnDomain`.
#[utoipa::path(operation_id = "revokeRoleOnDomain", tag = "permissions", responses((status = 204, description = "Revoked.")))]
#[delete("/v3/domains/{domain_id}/groups/{group_id}/roles/{role_id}")]
async fn revoke_on_domain(iam: Data<Iam>, caller: Caller, grant: Grant) -> Reply {
    iam.revoke(&caller, grant).await?;
    no_content()
}

/// List a group's roles on a project.
///
/// Needs `iam:permissions:listRolesForGroupOnProject`.
#[utoipa::path(operation_id = "listRolesOnProject", tag = "permissions", params(Paging), responses((status = 200, description = "The roles.", body = RoleList)))]
#[get("/v3/projects/{project_id}/groups/{group_id}/roles")]
async fn list_on_project(iam: Data<Iam>, caller: Caller, site: Site, place: Place, paging: Query<Paging>) -> Reply {
    role_list(iam.granted_roles(&caller, place.0, place.1).await?, &site, &paging.0)
}

/// Grant a group a role on a project.
///
/// Needs `iam:permissions:grantRoleToGroupOnProject`.
#[utoipa::path(operation_id = "grantRoleOnProject", tag = "permissions", responses((status = 204, description = "The group has the role.")))]
#[put("/v3/projects/{project_id}/groups/{group_id}/roles/{role_id}")]
async fn grant_on_project(iam: Data<Iam>, caller: Caller, grant: Grant) -> Reply {
    iam.grant(&caller, grant).await?;
    no_content()
}

/// Check that a group has a role on a project.
///
/// Needs `iam:permissions:checkRoleForGroupOnProject`.
#[utoipa::path(operation_id = "checkRoleOnProject", tag = "permissions", responses((status = 204, description = "The group has the role.")))]
#[head("/v3/projects/{project_id}/groups/{group_id}/roles/{role_id}")]
async fn check_on_project(iam: Data<Iam>, caller: Caller, grant: Grant) -> Reply {
    iam.check_grant(&caller, grant).await?;
    no_content()
}

/// Revoke a group's role on a project.
///
/// Needs `iam:permissions:revokeRoleFromGroupOnProject`.
#[utoipa::path(operation_id = "revokeRoleOnProject", tag = "permissions", responses((status = 204, description = "Revoked.")))]
#[delete("/v3/projects/{project_id}/groups/{group_id}/roles/{role_id}")]
async fn revoke_on_project(iam: Data<Iam>, caller: Caller, grant: Grant) -> Reply {
    iam.revoke(&caller, grant).await?;
    no_content()
}

/// List a group's roles on all projects.
///
/// Needs `iam:permissions:listRolesForGroup`.
#[utoipa::path(operation_id = "listRolesOnAllProjects", tag = "permissions", params(Paging), responses((status = 200, description = "The roles.", body = RoleList)))]
#[get("/v3/OS-INHERIT/domains/{domain_id}/groups/{group_id}/roles/inherited_to_projects")]
async fn list_on_all(iam: Data<Iam>, caller: Caller, site: Site, place: Place, paging: Query<Paging>) -> Reply {
    role_list(iam.granted_roles(&caller, place.0, place.1).await?, &site, &paging.0)
}

/// Grant a group a role on all projects.
///
/// Needs `iam:permissions:grantRoleToGroup`.
#[utoipa::path(operation_id = "grantRoleOnAllProjects", tag = "permissions", responses((status = 204, description = "The group has the role.")))]
#[put("/v3/OS-INHERIT/domains/{domain_id}/groups/{group_id}/roles/{role_id}/inherited_to_projects")]
async fn grant_on_all(iam: Data<Iam>, caller: Caller, grant: Grant) -> Reply {
    iam.grant(&caller, grant).await?;
    no_content()
}

/// Check that a group has a role on all projects.
///
/// Needs `iam:permissions:checkRoleForGroup`.
#[utoipa::path(operation_id = "checkRoleOnAllProjects", tag = "permissions", responses((status = 204, description = "The group has the role.")))]
#[head("/v3/OS-INHERIT/domains/{domain_id}/groups/{group_id}/roles/{role_id}/inherited_to_projects")]
async fn check_on_all(iam: Data<Iam>, caller: Caller, grant: Grant) -> Reply {
    iam.check_grant(&caller, grant).await?;
    no_content()
}

/// Revoke a group's role on all projects.
///
/// Needs `iam:permissions:revokeRoleFromGroup`.
#[utoipa::path(operation_id = "revokeRoleOnAllProjects", tag = "permissions", responses((status = 204, description = "Revoked.")))]
#[delete("/v3/OS-INHERIT/domains/{domain_id}/groups/{group_id}/roles/{role_id}/inherited_to_projects")]
async fn revoke_on_all(iam: Data<Iam>, caller: Caller, grant: Grant) -> Reply {
    iam.revoke(&caller, grant).await?;
    no_content()
}
