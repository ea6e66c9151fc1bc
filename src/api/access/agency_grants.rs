//! Grants of a role to an agency. The routes differ from a group's, and the spec needs a function for each.

use actix_web::{delete, get, head, put, web::Data};

use super::{
    grants::Place,
    roles::{RoleList, role_list},
};
use crate::{
    api::{
        Routes,
        wire::{Paging, Query, no_content},
    },
    http::{Reply, Site},
    model::access::grants::Grant,
    service::{Caller, Iam},
};

pub fn routes(config: &mut Routes) {
    config.service(list_on_domain).service(grant_on_domain).service(check_on_domain).service(revoke_on_domain);
    config.service(list_on_project).service(grant_on_project).service(check_on_project).service(revoke_on_project);
    config.service(list_on_all).service(grant_on_all).service(check_on_all).service(revoke_on_all);
}

/// List an agency's roles on the account.
///
/// Needs `iam:permissions:listRolesForAgencyOnDomain`.
#[utoipa::path(operation_id = "listAgencyRolesOnDomain", tag = "agencies", params(Paging), responses((status = 200, description = "The roles.", body = RoleList)))]
#[get("/v3.0/OS-AGENCY/domains/{domain_id}/agencies/{agency_id}/roles")]
async fn list_on_domain(iam: Data<Iam>, caller: Caller, site: Site, place: Place, paging: Query<Paging>) -> Reply {
    role_list(iam.granted_roles(&caller, place.0, place.1).await?, &site, &paging.0)
}

/// Grant an agency a role on the account.
///
/// Needs `iam:permissions:grantRoleToAgencyOnDomain`.
#[utoipa::path(operation_id = "grantAgencyRoleOnDomain", tag = "agencies", responses((status = 204, description = "The agency has the role.")))]
#[put("/v3.0/OS-AGENCY/domains/{domain_id}/agencies/{agency_id}/roles/{role_id}")]
async fn grant_on_domain(iam: Data<Iam>, caller: Caller, grant: Grant) -> Reply {
    iam.grant(&caller, grant).await?;
    no_content()
}

/// Check that an agency has a role on the account.
///
/// Needs `iam:permissions:checkRoleForAgencyOnDomain`.
#[utoipa::path(operation_id = "checkAgencyRoleOnDomain", tag = "agencies", responses((status = 204, description = "The agency has the role.")))]
#[head("/v3.0/OS-AGENCY/domains/{domain_id}/agencies/{agency_id}/roles/{role_id}")]
async fn check_on_domain(iam: Data<Iam>, caller: Caller, grant: Grant) -> Reply {
    iam.check_grant(&caller, grant).await?;
    no_content()
}

/// Revoke an agency's role on the account.
///
/// Needs `iam:permissions:revokeRoleFromAgencyOnDomain`.
#[utoipa::path(operation_id = "revokeAgencyRoleOnDomain", tag = "agencies", responses((status = 204, description = "Revoked.")))]
#[delete("/v3.0/OS-AGENCY/domains/{domain_id}/agencies/{agency_id}/roles/{role_id}")]
async fn revoke_on_domain(iam: Data<Iam>, caller: Caller, grant: Grant) -> Reply {
    iam.revoke(&caller, grant).await?;
    no_content()
}

/// List an agency's roles on a project.
///
/// Needs `iam:permissions:listRolesForAgencyOnProject`.
#[utoipa::path(operation_id = "listAgencyRolesOnProject", tag = "agencies", params(Paging), responses((status = 200, description = "The roles.", body = RoleList)))]
#[get("/v3.0/OS-AGENCY/projects/{project_id}/agencies/{agency_id}/roles")]
async fn list_on_project(iam: Data<Iam>, caller: Caller, site: Site, place: Place, paging: Query<Paging>) -> Reply {
    role_list(iam.granted_roles(&caller, place.0, place.1).await?, &site, &paging.0)
}

/// Grant an agency a role on a project.
///
/// Needs `iam:permissions:grantRoleToAgencyOnProject`.
#[utoipa::path(operation_id = "grantAgencyRoleOnProject", tag = "agencies", responses((status = 204, description = "The agency has the role.")))]
#[put("/v3.0/OS-AGENCY/projects/{project_id}/agencies/{agency_id}/roles/{role_id}")]
async fn grant_on_project(iam: Data<Iam>, caller: Caller, grant: Grant) -> Reply {
    iam.grant(&caller, grant).await?;
    no_content()
}

/// Check that an agency has a role on a project.
///
/// Needs `iam:permissions:checkRoleForAgencyOnProject`.
#[utoipa::path(operation_id = "checkAgencyRoleOnProject", tag = "agencies", responses((status = 204, description = "The agency has the role.")))]
#[head("/v3.0/OS-AGENCY/projects/{project_id}/agencies/{agency_id}/roles/{role_id}")]
async fn check_on_project(iam: Data<Iam>, caller: Caller, grant: Grant) -> Reply {
    iam.check_grant(&caller, grant).await?;
    no_content()
}

/// Revoke an agency's role on a project.
///
/// Needs `iam:permissions:revokeRoleFromAgencyOnProject`.
#[utoipa::path(operation_id = "revokeAgencyRoleOnProject", tag = "agencies", responses((status = 204, description = "Revoked.")))]
#[delete("/v3.0/OS-AGENCY/projects/{project_id}/agencies/{agency_id}/roles/{role_id}")]
async fn revoke_on_project(iam: Data<Iam>, caller: Caller, grant: Grant) -> Reply {
    iam.revoke(&caller, grant).await?;
    no_content()
}

/// List an agency's roles on all projects.
///
/// Needs `iam:permissions:listRolesForAgency`.
#[utoipa::path(operation_id = "listAgencyRolesOnAllProjects", tag = "agencies", params(Paging), responses((status = 200, description = "The roles.", body = RoleList)))]
#[get("/v3.0/OS-INHERIT/domains/{domain_id}/agencies/{agency_id}/roles/inherited_to_projects")]
async fn list_on_all(iam: Data<Iam>, caller: Caller, site: Site, place: Place, paging: Query<Paging>) -> Reply {
    role_list(iam.granted_roles(&caller, place.0, place.1).await?, &site, &paging.0)
}

/// Grant an agency a role on all projects.
///
/// Needs `iam:permissions:grantRoleToAgency`.
#[utoipa::path(operation_id = "grantAgencyRoleOnAllProjects", tag = "agencies", responses((status = 204, description = "The agency has the role.")))]
#[put("/v3.0/OS-INHERIT/domains/{domain_id}/agencies/{agency_id}/roles/{role_id}/inherited_to_projects")]
async fn grant_on_all(iam: Data<Iam>, caller: Caller, grant: Grant) -> Reply {
    iam.grant(&caller, grant).await?;
    no_content()
}

/// Check that an agency has a role on all projects.
///
/// Needs `iam:permissions:checkRoleForAgency`.
#[utoipa::path(operation_id = "checkAgencyRoleOnAllProjects", tag = "agencies", responses((status = 204, description = "The agency has the role.")))]
#[head("/v3.0/OS-INHERIT/domains/{domain_id}/agencies/{agency_id}/roles/{role_id}/inherited_to_projects")]
async fn check_on_all(iam: Data<Iam>, caller: Caller, grant: Grant) -> Reply {
    iam.check_grant(&caller, grant).await?;
    no_content()
}

/// Revoke an agency's role on all projects.
///
/// Needs `iam:permissions:revokeRoleFromAgency`.
#[utoipa::path(operation_id = "revokeAgencyRoleOnAllProjects", tag = "agencies", responses((status = 204, description = "Revoked.")))]
#[delete("/v3.0/OS-INHERIT/domains/{domain_id}/agencies/{agency_id}/roles/{role_id}/inherited_to_projects")]
async fn revoke_on_all(iam: Data<Iam>, caller: Caller, grant: Grant) -> Reply {
    iam.revoke(&caller, grant).await?;
    no_content()
}
