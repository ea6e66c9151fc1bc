mod status;

use actix_web::{delete, get, http::StatusCode, patch, post, put, web::Data};
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};
use utoipa::{IntoParams, ToSchema};

use crate::{
    api::{
        Routes,
        wire::{Flag, Json, Paging, Query, created, empty, is_own, ok},
    },
    http::{AnyCaller, Ids, Link, ListLinks, Reply, Site},
    model::{
        access::projects::{self, ProjectChange, Tags},
        error::{Error, Result},
        ids::{AccountId, ProjectId, UserId},
        text::{Description, Label, fold},
    },
    service::{Caller, Iam},
};

pub fn routes(config: &mut Routes) {
    config.service(list).service(create).service(show).service(update).service(delete);
    config
        .service(list_for_user)
        .service(list_own)
        .service(list_federated)
        .service(replace_tags)
        .configure(status::routes);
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
    /// Replaces all tags. Each has 1 to 255 characters, with no comma or slash, and occurs once.
    #[schema(max_items = 80)]
    tags: Option<Vec<String>>,
    /// Must not be true.
    is_domain: Option<bool>,
    /// Must be empty: Keystone's options would not take effect.
    #[schema(value_type = Option<Object>)]
    options: Option<Map<String, Value>>,
}

impl ProjectFields {
    fn read(self) -> Result<ProjectChange> {
        if self.enabled == Some(false) {
            return Err(Error::invalid("enabled", "must be true: a project cannot be disabled"));
        }
        if self.is_domain == Some(true) {
            return Err(Error::invalid("is_domain", "must be false: a project cannot act as a domain"));
        }
        if self.options.is_some_and(|options| !options.is_empty()) {
            return Err(Error::invalid("options", "must be empty: iamd has none of Keystone's project options"));
        }
        Ok(ProjectChange {
            name: self.name.map(|name| Label::parse("name", name)).transpose()?,
            description: self.description.map(|text| Description::parse("description", text)).transpose()?,
            tags: self.tags.map(Tags::parse).transpose()?,
        })
    }
}

#[derive(Deserialize, ToSchema)]
struct ProjectRequest {
    project: ProjectFields,
}

#[derive(Serialize, ToSchema)]
struct Project {
    #[schema(value_type = String, format = "id")]
    id: ProjectId,
    #[schema(value_type = String, format = "id")]
    domain_id: AccountId,
    /// The account, for a region's own project.
    #[schema(format = "id")]
    parent_id: String,
    #[schema(example = "eu-de_staging")]
    name: String,
    description: String,
    enabled: bool,
    #[schema(example = false)]
    is_domain: bool,
    #[schema(value_type = Vec<String>, required = false)]
    tags: Tags,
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
            tags: project.tags.clone(),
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
    #[param(format = "id-or-empty")]
    domain_id: Option<String>,
    #[param(format = "id")]
    parent_id: Option<String>,
    #[param(value_type = Option<bool>)]
    enabled: Option<Flag>,
    #[param(value_type = Option<bool>)]
    is_domain: Option<Flag>,
    /// Projects with all of these tags, which are separated by commas.
    tags: Option<String>,
    /// Projects with at least one of these tags.
    #[serde(rename = "tags-any")]
    tags_any: Option<String>,
    /// Projects that lack at least one of these tags.
    #[serde(rename = "not-tags")]
    not_tags: Option<String>,
    /// Projects with none of these tags.
    #[serde(rename = "not-tags-any")]
    not_tags_any: Option<String>,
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
            && query.tags.as_deref().is_none_or(|tags| project.tags.has_all(tags))
            && query.tags_any.as_deref().is_none_or(|tags| project.tags.has_any(tags))
            && query.not_tags.as_deref().is_none_or(|tags| !project.tags.has_all(tags))
            && query.not_tags_any.as_deref().is_none_or(|tags| !project.tags.has_any(tags))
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
    AnyCaller(caller): AnyCaller,
    site: Site,
    query: Query<ProjectQuery>,
    paging: Query<Paging>,
) -> Reply {
    project_list(&iam.own_projects(&caller).await?, &caller, &site, &query.0, &paging.0)
}

/// List the projects to which a federated token can be scoped.
#[utoipa::path(operation_id = "listFederationProjects", tag = "federation", params(ProjectQuery, Paging), responses((status = 200, description = "The projects.", body = ProjectList)))]
#[get("/v3/OS-FEDERATION/projects")]
async fn list_federated(
    iam: Data<Iam>,
    AnyCaller(caller): AnyCaller,
    site: Site,
    query: Query<ProjectQuery>,
    paging: Query<Paging>,
) -> Reply {
    project_list(&iam.own_projects(&caller).await?, &caller, &site, &query.0, &paging.0)
}

/// Create a sub-project of a region.
///
/// Needs `iam:projects:createProject`.
#[utoipa::path(operation_id = "createProject", tag = "projects", extensions(("x-required" = json!(["project.name"]))), responses((status = 201, description = "The new project.", body = ProjectBody)))]
#[post("/v3/projects")]
async fn create(iam: Data<Iam>, caller: Caller, site: Site, body: Json<ProjectRequest>) -> Reply {
    let fields = body.0.project;
    caller.account().check_claimed(fields.domain_id.as_deref())?;
    let parent = fields.parent_id.clone();
    let project = iam.create_project(&caller, fields.read()?, parent.as_deref()).await?;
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
    let project = iam.update_project(&caller, id, body.0.project.read()?).await?;
    ok(ProjectBody { project: Project::new(&project, &site) })
}

#[derive(Deserialize, Serialize, ToSchema)]
#[schema(example = json!({"tags": ["billing", "staging"]}))]
struct ProjectTags {
    /// Each has 1 to 255 characters, with no comma or slash, and occurs once.
    #[schema(max_items = 80)]
    tags: Vec<String>,
}

/// Replace a project's tags.
///
/// Needs `iam:projects:updateProject`.
#[utoipa::path(operation_id = "replaceProjectTags", tag = "projects", responses((status = 200, description = "The tags after the change.", body = ProjectTags)))]
#[put("/v3/projects/{project_id}/tags")]
async fn replace_tags(iam: Data<Iam>, caller: Caller, Ids((id,)): Ids<(ProjectId,)>, body: Json<ProjectTags>) -> Reply {
    let change = ProjectChange { tags: Some(Tags::parse(body.0.tags)?), ..ProjectChange::default() };
    ok(ProjectTags { tags: iam.update_project(&caller, id, change).await?.tags.as_slice().to_vec() })
}

/// Delete a sub-project, with the grants on it.
///
/// Needs `iam:projects:deleteProject`.
#[utoipa::path(operation_id = "deleteProject", tag = "projects", responses(
    (status = 204, description = "Deleted."),
    (status = 200, description = "Deleted, on a server with the setting `compatibility.project_delete_200`.")
))]
#[delete("/v3/projects/{project_id}")]
async fn delete(iam: Data<Iam>, caller: Caller, Ids((id,)): Ids<(ProjectId,)>) -> Reply {
    iam.delete_project(&caller, id).await?;
    // Until April 2025, the Terraform provider of Open Telekom Cloud took only 200.
    empty(if iam.node.settings.compatibility.project_delete_200 { StatusCode::OK } else { StatusCode::NO_CONTENT })
}
