use actix_web::{delete, get, http::StatusCode, patch, post, web::Data};
use serde::{Deserialize, Serialize};
use utoipa::{IntoParams, ToSchema};
use utoipa_actix_web::service_config::ServiceConfig;

use crate::{
    api::wire::{Flag, Json, Paging, Query, created, empty, is_own, ok},
    http::{Ids, Link, ListLinks, Reply, Site},
    model::{
        access::{groups::Naming, projects},
        error::{Error, Result},
        ids::{AccountId, ProjectId, UserId},
        text::fold,
    },
    service::{Caller, Iam},
};

pub fn routes(config: &mut ServiceConfig) {
    config.service(list).service(create).service(show).service(update).service(delete);
    config.service(list_for_user).service(list_own);
}

/// A field that is absent or null stays as it is.
#[derive(Deserialize, ToSchema)]
#[schema(example = json!({"name": "eu-de_staging", "description": "Before production"}))]
struct ProjectFields {
    /// Required at creation: a region, an underscore and a name. Unique in the account, ignoring case.
    #[schema(min_length = 1, max_length = 64)]
    name: Option<String>,
    #[schema(max_length = 255)]
    description: Option<String>,
    /// Read at creation only, where it must be the project of the region in the name.
    parent_id: Option<String>,
    /// Read at creation only, where it must be the caller's account.
    domain_id: Option<String>,
    /// Must not be false.
    enabled: Option<bool>,
}

impl ProjectFields {
    fn naming(&self) -> Result<Naming> {
        if self.enabled == Some(false) {
            return Err(Error::invalid("enabled", "must be true: a project cannot be disabled"));
        }
        Naming::parse(self.name.clone(), self.description.clone())
    }
}

#[derive(Deserialize, ToSchema)]
struct ProjectRequest {
    project: ProjectFields,
}

#[derive(Serialize, ToSchema)]
struct Project {
    #[schema(value_type = String)]
    id: ProjectId,
    #[schema(value_type = String)]
    domain_id: AccountId,
    /// The account, for a region's own project.
    parent_id: String,
    name: String,
    description: String,
    enabled: bool,
    is_domain: bool,
    links: Link,
}

impl Project {
    fn new(project: &projects::Project, site: &Site) -> Self {
        Self {
            id: project.id,
            domain_id: project.account_id,
            parent_id: project.parent_on_the_wire(),
            name: project.name.to_string(),
            description: project.description.to_string(),
            enabled: true,
            is_domain: false,
            links: site.link(format_args!("/v3/projects/{}", project.id)),
        }
    }
}

#[derive(Serialize, ToSchema)]
struct ProjectBody {
    project: Project,
}

#[derive(Serialize, ToSchema)]
struct ProjectList {
    projects: Vec<Project>,
    links: ListLinks,
}

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
struct ProjectQuery {
    /// The whole name, in any case.
    name: Option<String>,
    domain_id: Option<String>,
    parent_id: Option<String>,
    #[param(value_type = Option<bool>)]
    enabled: Option<Flag>,
    #[param(value_type = Option<bool>)]
    is_domain: Option<Flag>,
}

fn project_list(
    projects: &[projects::Project],
    caller: &Caller,
    site: &Site,
    query: &ProjectQuery,
    paging: &Paging,
) -> Reply {
    let matches = projects.iter().map(|project| Project::new(project, site)).filter(|project| {
        is_own(caller, query.domain_id.as_deref())
            && query.name.as_deref().is_none_or(|name| fold(name) == fold(&project.name))
            && query.parent_id.as_ref().is_none_or(|id| *id == project.parent_id)
            && query.enabled.is_none_or(|flag| flag.0 == project.enabled)
            && query.is_domain.is_none_or(|flag| flag.0 == project.is_domain)
    });
    let (projects, links) = paging.apply(matches, |project| project.id.to_string(), site)?;
    ok(ProjectList { projects, links })
}

/// List the account's projects.
#[utoipa::path(operation_id = "listProjects", tag = "projects", params(ProjectQuery, Paging), responses((status = 200, description = "The projects.", body = ProjectList)))]
#[get("/v3/projects")]
async fn list(iam: Data<Iam>, caller: Caller, site: Site, query: Query<ProjectQuery>, paging: Query<Paging>) -> Reply {
    project_list(&iam.projects(&caller).await?, &caller, &site, &query.0, &paging.0)
}

/// List the projects for which a user can get a token.
///
/// Needs `iam:projects:listProjectsForUser`, except for oneself.
#[utoipa::path(operation_id = "listProjectsForUser", tag = "projects", params(ProjectQuery, Paging), responses((status = 200, description = "The projects.", body = ProjectList)))]
#[get("/v3/users/{user_id}/projects")]
async fn list_for_user(
    iam: Data<Iam>,
    caller: Caller,
    site: Site,
    Ids((id,)): Ids<(UserId,)>,
    query: Query<ProjectQuery>,
    paging: Query<Paging>,
) -> Reply {
    project_list(&iam.projects_of_user(&caller, id).await?, &caller, &site, &query.0, &paging.0)
}

/// List the projects for which the caller can get a token.
#[utoipa::path(operation_id = "listAuthProjects", tag = "projects", params(ProjectQuery, Paging), responses((status = 200, description = "The projects.", body = ProjectList)))]
#[get("/v3/auth/projects")]
async fn list_own(
    iam: Data<Iam>,
    caller: Caller,
    site: Site,
    query: Query<ProjectQuery>,
    paging: Query<Paging>,
) -> Reply {
    project_list(&iam.projects_of_user(&caller, caller.user_id()?).await?, &caller, &site, &query.0, &paging.0)
}

/// Create a sub-project of a region.
///
/// Needs `iam:projects:createProject`.
#[utoipa::path(operation_id = "createProject", tag = "projects", responses((status = 201, description = "The new project.", body = ProjectBody)))]
#[post("/v3/projects")]
async fn create(iam: Data<Iam>, caller: Caller, site: Site, body: Json<ProjectRequest>) -> Reply {
    let fields = body.0.project;
    caller.account().check_claimed(fields.domain_id.as_deref())?;
    let project = iam.create_project(&caller, fields.naming()?, fields.parent_id.as_deref()).await?;
    created(ProjectBody { project: Project::new(&project, &site) })
}

/// Read a project.
#[utoipa::path(operation_id = "showProject", tag = "projects", responses((status = 200, description = "The project.", body = ProjectBody)))]
#[get("/v3/projects/{project_id}")]
async fn show(iam: Data<Iam>, caller: Caller, site: Site, Ids((id,)): Ids<(ProjectId,)>) -> Reply {
    ok(ProjectBody { project: Project::new(&iam.project(&caller, id).await?, &site) })
}

/// Modify a project.
///
/// Needs `iam:projects:updateProject`.
#[utoipa::path(operation_id = "updateProject", tag = "projects", responses((status = 200, description = "The project after the change.", body = ProjectBody)))]
#[patch("/v3/projects/{project_id}")]
async fn update(
    iam: Data<Iam>,
    caller: Caller,
    site: Site,
    Ids((id,)): Ids<(ProjectId,)>,
    body: Json<ProjectRequest>,
) -> Reply {
    let project = iam.update_project(&caller, id, body.0.project.naming()?).await?;
    ok(ProjectBody { project: Project::new(&project, &site) })
}

/// Delete a sub-project, with the grants on it.
///
/// Needs `iam:projects:deleteProject`.
#[utoipa::path(operation_id = "deleteProject", tag = "projects", responses((status = 200, description = "Deleted.")))]
#[delete("/v3/projects/{project_id}")]
async fn delete(iam: Data<Iam>, caller: Caller, Ids((id,)): Ids<(ProjectId,)>) -> Reply {
    iam.delete_project(&caller, id).await?;
    // The reference says 204, but the Terraform provider takes only 200.
    empty(StatusCode::OK)
}
