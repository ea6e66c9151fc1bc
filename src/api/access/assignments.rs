//! All of an account's grants, in Keystone's spelling and in the cloud's.

use actix_web::{get, web::Data};
use serde::{Deserialize, Serialize};
use utoipa::{IntoParams, ToSchema};

use crate::{
    api::{
        Routes,
        wire::{Flag, Paging, Query, is_own, ok},
    },
    http::{ListLinks, Reply, Site},
    model::{
        access::grants::{Assignment, Grant, Grantee, Scope},
        accounts::Account,
        error::Error,
        ids::{AccountId, GroupId, ProjectId, RoleId, UserId},
    },
    service::{Caller, Iam},
};

pub fn routes(config: &mut Routes) {
    config.service(list).service(list_records);
}

/// Something that a grant names.
#[derive(Serialize, ToSchema)]
struct Party {
    #[schema(format = "id-or-empty")]
    id: String,
    /// Only with `include_names`.
    #[serde(skip_serializing_if = "Option::is_none")]
    name: Option<String>,
    /// Only with `include_names`, for a group or a project.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schema(nullable = false)]
    domain: Option<PartyDomain>,
}

#[derive(Serialize, ToSchema)]
struct PartyDomain {
    #[schema(format = "id")]
    id: String,
    name: String,
}

#[derive(Default, Serialize, ToSchema)]
#[schema(example = json!({"project": {"id": "07664aec578026691f00c003a1b2c3d4"}}))]
struct AssignmentScope {
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schema(nullable = false)]
    domain: Option<Party>,
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schema(nullable = false)]
    project: Option<Party>,
    /// `projects`, for a grant on all projects.
    #[serde(rename = "OS-INHERIT:inherited_to", skip_serializing_if = "Option::is_none")]
    #[schema(pattern = "^(projects)$")]
    inherited_to: Option<&'static str>,
}

#[derive(Serialize, ToSchema)]
struct AssignmentLinks {
    assignment: String,
}

#[derive(Serialize, ToSchema)]
struct RoleAssignment {
    /// Its id is empty in a grant to an agency, since clients of the first release need the field.
    group: Party,
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schema(nullable = false)]
    agency: Option<Party>,
    role: Party,
    scope: AssignmentScope,
    /// Whether the grant is on all projects.
    #[schema(example = false)]
    is_inherited: bool,
    links: AssignmentLinks,
}

impl RoleAssignment {
    fn new(assignment: Assignment, account: &Account, with_names: bool, site: &Site) -> Self {
        let Grant { grantee, role_id, scope } = assignment.grant;
        let party = |id: String, name: String| Party { id, name: with_names.then_some(name), domain: None };
        let in_account = |party| {
            let domain = with_names.then(|| PartyDomain { id: account.id.to_string(), name: account.name.to_string() });
            Party { domain, ..party }
        };
        let is_inherited = scope == Scope::AllProjects;
        let (plain, inherited, kind) = match grantee {
            Grantee::Group(_) => ("/v3", "/v3/OS-INHERIT", "groups"),
            Grantee::Agency(_) => ("/v3.0/OS-AGENCY", "/v3.0/OS-INHERIT", "agencies"),
        };
        let role = format!("{kind}/{}/roles/{role_id}", grantee.id());
        let url = match scope {
            Scope::Account => site.url(format_args!("{plain}/domains/{}/{role}", account.id)),
            Scope::Project(id) => site.url(format_args!("{plain}/projects/{id}/{role}")),
            Scope::AllProjects => {
                site.url(format_args!("{inherited}/domains/{}/{role}/inherited_to_projects", account.id))
            }
        };
        let holder = in_account(party(grantee.id(), assignment.grantee_name));
        let (group, agency) = match grantee {
            Grantee::Group(_) => (holder, None),
            Grantee::Agency(_) => (in_account(party(String::new(), String::new())), Some(holder)),
        };
        let project =
            scope.project().zip(assignment.project_name).map(|(id, name)| in_account(party(id.to_string(), name)));
        Self {
            group,
            agency,
            role: party(role_id.to_string(), assignment.role_name),
            scope: AssignmentScope {
                domain: project.is_none().then(|| party(account.id.to_string(), account.name.to_string())),
                project,
                inherited_to: is_inherited.then_some("projects"),
            },
            is_inherited,
            links: AssignmentLinks { assignment: url },
        }
    }
}

#[derive(Serialize, ToSchema)]
struct AssignmentList {
    role_assignments: Vec<RoleAssignment>,
    /// On all pages together.
    total_num: usize,
    links: ListLinks,
}

fn assignment_list(
    assignments: Vec<Assignment>,
    caller: &Caller,
    with_names: bool,
    site: &Site,
    paging: &Paging,
) -> Reply {
    let total_num = assignments.len();
    let all = assignments.into_iter().map(|it| RoleAssignment::new(it, caller.account(), with_names, site));
    let (role_assignments, links) = paging.apply(all, |it| it.links.assignment.clone(), site)?;
    ok(AssignmentList { role_assignments, total_num, links })
}

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
struct AssignmentQuery {
    #[serde(rename = "role.id")]
    #[param(value_type = Option<String>, format = "id")]
    role: Option<RoleId>,
    /// The grants to this user's groups.
    #[serde(rename = "user.id")]
    #[param(value_type = Option<String>, format = "id")]
    user: Option<UserId>,
    #[serde(rename = "group.id")]
    #[param(value_type = Option<String>, format = "id")]
    group: Option<GroupId>,
    #[serde(rename = "scope.project.id")]
    #[param(value_type = Option<String>, format = "id")]
    project: Option<ProjectId>,
    #[serde(rename = "scope.domain.id")]
    #[param(value_type = Option<String>, format = "id")]
    domain: Option<AccountId>,
    /// `projects` leaves only the grants on all projects.
    #[serde(rename = "scope.OS-INHERIT:inherited_to")]
    #[param(pattern = "^(projects)$")]
    inherited_to: Option<String>,
    /// Finds nothing: iamd has no system scope.
    #[serde(rename = "scope.system")]
    system: Option<String>,
    /// Adds the grants on the project's sub-projects.
    #[param(value_type = Option<bool>)]
    include_subtree: Option<Flag>,
    #[param(value_type = Option<bool>)]
    include_names: Option<Flag>,
}

/// List grants, in Keystone's spelling.
///
/// Needs `iam:permissions:listRoleAssignments`.
#[utoipa::path(operation_id = "listRoleAssignments", tag = "permissions", params(AssignmentQuery, Paging), responses((status = 200, description = "The grants.", body = AssignmentList)))]
#[get("/v3/role_assignments")]
async fn list(
    iam: Data<Iam>,
    caller: Caller,
    site: Site,
    query: Query<AssignmentQuery>,
    paging: Query<Paging>,
) -> Reply {
    let query = query.0;
    if query.inherited_to.as_deref().is_some_and(|target| target != "projects") {
        return Err(Error::invalid("scope.OS-INHERIT:inherited_to", "must be projects").into());
    }
    let mut assignments = iam.assignments(&caller, query.user).await?;
    assignments.retain(|Assignment { grant, project_parent_id, .. }| {
        let parent = project_parent_id.filter(|_| query.include_subtree.is_some_and(|flag| flag.0));
        query.system.is_none()
            && query.role.is_none_or(|id| id == grant.role_id)
            && query.group.is_none_or(|id| grant.grantee == Grantee::Group(id))
            && query.project.is_none_or(|id| grant.scope == Scope::Project(id) || parent == Some(id))
            && query.domain.is_none_or(|id| id == caller.account().id && grant.scope.project().is_none())
            && (query.inherited_to.is_none() || grant.scope == Scope::AllProjects)
    });
    assignment_list(assignments, &caller, query.include_names.is_some_and(|flag| flag.0), &site, &paging.0)
}

/// iamd has no enterprise projects, and grants nothing to a user directly, so asking for those finds nothing.
#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
struct RecordQuery {
    #[param(format = "id-or-empty")]
    domain_id: Option<String>,
    #[param(value_type = Option<String>, format = "id")]
    role_id: Option<RoleId>,
    #[param(pattern = "^(user|group|agency)$")]
    subject: Option<String>,
    #[serde(rename = "subject.user_id")]
    #[param(value_type = Option<String>, format = "id")]
    user: Option<UserId>,
    #[serde(rename = "subject.group_id")]
    #[param(value_type = Option<String>, format = "id")]
    group: Option<GroupId>,
    #[serde(rename = "subject.agency_id")]
    agency: Option<String>,
    #[param(pattern = "^(project|domain|enterprise_project)$")]
    scope: Option<String>,
    #[serde(rename = "scope.project_id")]
    #[param(value_type = Option<String>, format = "id")]
    project: Option<ProjectId>,
    #[serde(rename = "scope.domain_id")]
    #[param(format = "id-or-empty")]
    scope_domain: Option<String>,
    #[serde(rename = "scope.enterprise_projects_id")]
    enterprise_project: Option<String>,
    /// With the scope `domain`: the grants on all projects in place of those on the account.
    #[param(value_type = Option<bool>)]
    is_inherited: Option<Flag>,
    /// Whether a user's grants include those to their groups. True by default.
    #[param(value_type = Option<bool>)]
    include_group: Option<Flag>,
}

/// List grants.
///
/// Needs `iam:permissions:listRoleAssignments`.
#[utoipa::path(operation_id = "listPermissionRecords", tag = "permissions", params(RecordQuery, Paging), responses((status = 200, description = "The grants.", body = AssignmentList)))]
#[get("/v3.0/OS-PERMISSION/role-assignments")]
async fn list_records(
    iam: Data<Iam>,
    caller: Caller,
    site: Site,
    query: Query<RecordQuery>,
    paging: Query<Paging>,
) -> Reply {
    let query = query.0;
    let through_groups = query.include_group.is_none_or(|flag| flag.0);
    let (finds_groups, finds_agencies) = match query.subject.as_deref() {
        Some("group") => (true, false),
        Some("user") => (through_groups, false),
        Some("agency") => (false, true),
        None => (query.user.is_none() || through_groups, true),
        Some(_) => return Err(Error::invalid("subject", "must be user, group or agency").into()),
    };
    let on_domain = if query.is_inherited.is_some_and(|flag| flag.0) { Scope::AllProjects } else { Scope::Account };
    let is_in_scope: &dyn Fn(Scope) -> bool =
        match query.scope.as_deref().or(query.scope_domain.as_ref().map(|_| "domain")) {
            Some("project") => &|scope| scope.project().is_some(),
            Some("domain") => &|scope| scope == on_domain && is_own(&caller, query.scope_domain.as_deref()),
            Some("enterprise_project") => &|_| false,
            None => &|_| query.enterprise_project.is_none(),
            Some(_) => return Err(Error::invalid("scope", "must be project, domain or enterprise_project").into()),
        };
    let mut assignments = iam.assignments(&caller, query.user).await?;
    assignments.retain(|Assignment { grant, .. }| {
        (if grant.grantee.group().is_some() { finds_groups } else { finds_agencies })
            && query.agency.as_ref().is_none_or(|id| grant.grantee.agency().is_some_and(|it| it.to_string() == *id))
            && is_own(&caller, query.domain_id.as_deref())
            && is_in_scope(grant.scope)
            && query.role_id.is_none_or(|id| id == grant.role_id)
            && query.group.is_none_or(|id| grant.grantee == Grantee::Group(id))
            && query.project.is_none_or(|id| grant.scope == Scope::Project(id))
    });
    assignment_list(assignments, &caller, false, &site, &paging.0)
}
