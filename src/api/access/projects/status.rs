//! Suspending a project, and resuming it.

use actix_web::{get, put, web::Data};
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::Project;
use crate::{
    api::{
        Routes,
        wire::{Json, no_content, ok, time},
    },
    http::{Ids, Reply, Site},
    model::{access::projects::ProjectStatus, ids::ProjectId},
    service::{Caller, Iam},
};

pub fn routes(config: &mut Routes) {
    config.service(show).service(set);
}

#[derive(Serialize, ToSchema)]
struct ProjectWithStatus {
    #[serde(flatten)]
    project: Project,
    #[schema(examples("normal", "suspended"))]
    status: &'static str,
    /// UTC with no zone suffix. Only while it is suspended.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schema(format = "zoneless-time")]
    suspended_time: Option<String>,
}

#[derive(Serialize, ToSchema)]
struct ProjectStatusBody {
    project: ProjectWithStatus,
}

#[derive(Deserialize, ToSchema)]
struct ProjectStatusFields {
    #[schema(example = "suspended", pattern = "^(normal|suspended)$")]
    status: String,
}

#[derive(Deserialize, ToSchema)]
struct ProjectStatusRequest {
    project: ProjectStatusFields,
}

/// Read a project with its status.
///
/// Needs `iam:projects:getProject`.
#[utoipa::path(operation_id = "showProjectStatus", tag = "projects", responses((status = 200, description = "The project.", body = ProjectStatusBody)))]
#[get("/v3-ext/projects/{project_id}")]
async fn show(iam: Data<Iam>, caller: Caller, site: Site, Ids((id,)): Ids<(ProjectId,)>) -> Reply {
    let project = iam.project_with_status(&caller, id).await?;
    let (status, suspended_time) = (project.status().as_str(), project.suspended_at.map(time::zoneless));
    ok(ProjectStatusBody {
        project: ProjectWithStatus { project: Project::new(&project, &site), status, suspended_time },
    })
}

/// Suspend a project, or resume it.
///
/// Nobody gets a token for a suspended project, and its tokens fail validation. Needs `iam:projects:updateProject`.
#[utoipa::path(operation_id = "setProjectStatus", tag = "projects", responses((status = 204, description = "It has that status.")))]
#[put("/v3-ext/projects/{project_id}")]
async fn set(iam: Data<Iam>, caller: Caller, Ids((id,)): Ids<(ProjectId,)>, body: Json<ProjectStatusRequest>) -> Reply {
    iam.set_project_status(&caller, id, ProjectStatus::parse(&body.0.project.status)?).await?;
    no_content()
}
