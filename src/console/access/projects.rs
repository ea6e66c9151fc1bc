//! Listing, creating, editing, suspending and deleting projects.

use actix_web::{
    get, post,
    web::{Data, ServiceConfig},
};
use askama::Template;

use crate::{
    console::common::{Confirmation, Form, Notice, Page, Reply, done, show},
    http::Ids,
    model::{
        access::{
            actions::Action,
            projects::{Project, ProjectChange, ProjectStatus, Tags},
        },
        error::{Error, Result},
        ids::ProjectId,
        text::{Description, Label},
    },
    service::Iam,
};

const PROJECTS: &str = "/console/projects";

pub fn routes(config: &mut ServiceConfig) {
    config.service((list, blank, create, read, update, confirm_suspension, suspend, resume, confirm_deletion, delete));
}

#[derive(Template)]
#[template(path = "projects/list.html")]
struct ProjectList<'a> {
    page: &'a Page,
    projects: Vec<Project>,
}

#[derive(Template)]
#[template(path = "projects/new.html")]
struct NewProject<'a> {
    page: &'a Page,
    form: &'a Form,
    prefixes: String,
}

#[derive(Template)]
#[template(path = "projects/project.html")]
struct ProjectPage<'a> {
    page: &'a Page,
    project: &'a Project,
    form: &'a Form,
}

fn project_path(id: ProjectId) -> String {
    format!("{PROJECTS}/{id}")
}

/// A region comes before its sub-projects, whose names start with its own.
pub fn by_name(mut projects: Vec<Project>) -> Vec<Project> {
    projects.sort_by_cached_key(|project| project.name.key());
    projects
}

/// The API shows a project's status only to those who have this action.
fn is_shown_suspended(page: &Page, project: &Project) -> bool {
    project.suspended_at.is_some() && page.may(Action::GetProject)
}

fn read_change(form: &Form) -> Result<ProjectChange> {
    let tags = |text: String| {
        let tags = text.split(',').map(str::trim).filter(|tag| !tag.is_empty()).map(str::to_owned);
        Tags::parse(tags.collect()).map_err(|error| Error { field: Some("tags".to_owned()), ..error })
    };
    Ok(ProjectChange {
        name: form.changed("name").map(|name| Label::parse("name", name)).transpose()?,
        description: form.changed("description").map(|text| Description::parse("description", text)).transpose()?,
        tags: form.changed("tags").map(tags).transpose()?,
    })
}

#[get("/projects")]
async fn list(iam: Data<Iam>, page: Page) -> Reply {
    show(ProjectList { page: &page, projects: by_name(iam.projects(&page.caller).await?) })
}

async fn show_new(iam: &Iam, page: &Page, form: &Form) -> Reply {
    let regions = by_name(iam.projects(&page.caller).await?).into_iter().filter(|project| project.parent_id.is_none());
    let prefixes = regions.map(|region| format!("{}_", region.name)).collect::<Vec<_>>().join(" or ");
    form.show(NewProject { page, form, prefixes })
}

#[get("/projects/new")]
async fn blank(iam: Data<Iam>, page: Page) -> Reply {
    page.require_to_offer(Action::CreateProject)?;
    show_new(&iam, &page, &Form::default()).await
}

#[post("/projects/new")]
async fn create(iam: Data<Iam>, page: Page, form: Form) -> Reply {
    match async { iam.create_project(&page.caller, read_change(&form)?, None).await }.await {
        Ok(project) => done(&project_path(project.id), Notice::ProjectCreated),
        Err(error) => show_new(&iam, &page, &form.refused(error)?).await,
    }
}

#[get("/projects/{project_id}")]
async fn read(iam: Data<Iam>, page: Page, Ids((id,)): Ids<(ProjectId,)>) -> Reply {
    let project = iam.project(&page.caller, id).await?;
    let form = Form::default().with("name", &project.name).with("description", &project.description);
    let form = form.with("tags", project.tags.as_slice().join(", ")).for_editing();
    show(ProjectPage { page: &page, project: &project, form: &form })
}

#[post("/projects/{project_id}")]
async fn update(iam: Data<Iam>, page: Page, Ids((id,)): Ids<(ProjectId,)>, form: Form) -> Reply {
    match async { iam.update_project(&page.caller, id, read_change(&form)?).await }.await {
        Ok(_) => done(&page.path, Notice::Saved),
        Err(error) => {
            let (project, form) = (iam.project(&page.caller, id).await?, form.refused(error)?);
            form.show(ProjectPage { page: &page, project: &project, form: &form })
        }
    }
}

#[get("/projects/{project_id}/suspend")]
async fn confirm_suspension(iam: Data<Iam>, page: Page, Ids((id,)): Ids<(ProjectId,)>) -> Reply {
    show(Confirmation {
        page: &page,
        question: format!("Suspend the project {}?", iam.project(&page.caller, id).await?.name),
        consequence: "Until it is resumed, nobody gets a token for it, and other services refuse the tokens that exist.",
        operation: "Suspend project",
        back: project_path(id),
    })
}

#[post("/projects/{project_id}/suspend")]
async fn suspend(iam: Data<Iam>, page: Page, Ids((id,)): Ids<(ProjectId,)>) -> Reply {
    iam.set_project_status(&page.caller, id, ProjectStatus::Suspended).await?;
    done(&project_path(id), Notice::ProjectSuspended)
}

#[post("/projects/{project_id}/resume")]
async fn resume(iam: Data<Iam>, page: Page, Ids((id,)): Ids<(ProjectId,)>) -> Reply {
    iam.set_project_status(&page.caller, id, ProjectStatus::Normal).await?;
    done(&project_path(id), Notice::ProjectResumed)
}

#[get("/projects/{project_id}/delete")]
async fn confirm_deletion(iam: Data<Iam>, page: Page, Ids((id,)): Ids<(ProjectId,)>) -> Reply {
    show(Confirmation {
        page: &page,
        question: format!("Delete the project {}?", iam.project(&page.caller, id).await?.name),
        consequence: "The grants on it and its tokens go with it. This cannot be undone.",
        operation: "Delete project",
        back: project_path(id),
    })
}

#[post("/projects/{project_id}/delete")]
async fn delete(iam: Data<Iam>, page: Page, Ids((id,)): Ids<(ProjectId,)>) -> Reply {
    iam.delete_project(&page.caller, id).await?;
    done(PROJECTS, Notice::ProjectDeleted)
}
