use serde_json::json;

use crate::{
    model::{
        access::{
            actions::Action,
            permissions::Permissions,
            projects::{Project, ProjectChange, ProjectStatus},
        },
        accounts::limits::Limited,
        audit::{Audited, Event},
        error::{Error, Result},
        ids::{ProjectId, UserId},
    },
    service::{Caller, Iam},
    store::Tx,
};

impl Iam {
    /// Open to every user of the account: clients list the projects before they do anything else.
    pub async fn projects(&self, caller: &Caller) -> Result<Vec<Project>> {
        self.store.db(caller.account().id).await?.projects(caller.account().id).await
    }

    pub async fn project(&self, caller: &Caller, id: ProjectId) -> Result<Project> {
        self.store.db(caller.account().id).await?.project(caller.account().id, id).await?.ok_or_else(|| id.not_found())
    }

    pub async fn project_with_status(&self, caller: &Caller, id: ProjectId) -> Result<Project> {
        caller.require(Action::GetProject)?;
        self.project(caller, id).await
    }

    /// A token for the project needs no permission for this.
    pub async fn count_sub_projects(&self, caller: &Caller, id: ProjectId) -> Result<usize> {
        if caller.token().is_some_and(|token| token.holds_its_scope() && token.scope().project() == Some(id)) {
            caller.require_not_denied(Action::ListProjectQuotas)?;
        } else {
            caller.require(Action::ListProjectQuotas)?;
        }
        let projects = self.projects(caller).await?;
        if !projects.iter().any(|project| project.id == id) {
            return Err(id.not_found());
        }
        Ok(projects.iter().filter(|project| project.parent_id == Some(id)).count())
    }

    /// The projects for which a user can get a token.
    pub async fn projects_of_user(&self, caller: &Caller, user: UserId) -> Result<Vec<Project>> {
        let account = caller.require_unless_self(Action::ListProjectsForUser, user)?;
        let permissions = &self.store.identity(account.id, user).await?.permissions;
        self.open_projects(caller, Some(permissions)).await
    }

    /// The projects for which the caller can get a token.
    pub async fn own_projects(&self, caller: &Caller) -> Result<Vec<Project>> {
        self.open_projects(caller, caller.principal().permissions()).await
    }

    /// With no `permissions`, all that are not suspended.
    async fn open_projects(&self, caller: &Caller, permissions: Option<&Permissions>) -> Result<Vec<Project>> {
        let mut projects = self.projects(caller).await?;
        projects
            .retain(|project| project.check_open().is_ok() && permissions.is_none_or(|it| it.can_enter(project.id)));
        Ok(projects)
    }

    /// The parent follows from the name. One that is given must agree.
    pub async fn create_project(
        &self,
        caller: &Caller,
        details: ProjectChange,
        parent: Option<&str>,
    ) -> Result<Project> {
        let account = caller.require(Action::CreateProject)?;
        require_to_name_projects(caller)?;
        let mut tx = self.store.begin_insertion(account.id).await?;
        let project = Project::new(details, &tx.projects(account.id).await?)?;
        if parent.is_some_and(|parent| !parent.is_empty() && parent != project.parent_on_the_wire()) {
            return Err(Error::invalid("parent_id", "must be the project of the region that the name starts with"));
        }
        tx.save_project(&project).await?;
        self.check_limit(&mut tx, account.id, Limited::Projects).await?;
        tx.commit(caller.record(Event::created(&project))).await?;
        Ok(project)
    }

    pub async fn update_project(&self, caller: &Caller, id: ProjectId, change: ProjectChange) -> Result<Project> {
        let account = caller.require(Action::UpdateProject)?;
        let (mut tx, before) =
            self.store.begin_with(account.id, async |tx| tx.lock_project(account.id, id).await).await?;
        let after = before.changed(change)?;
        if after.name != before.name {
            require_to_name_projects(caller)?;
        }
        if after != before {
            tx.save_project(&after).await?;
            tx.commit(caller.record(Event::updated(&before, &after))).await?;
        }
        Ok(after)
    }

    pub async fn set_project_status(&self, caller: &Caller, id: ProjectId, status: ProjectStatus) -> Result<()> {
        let account = caller.require(Action::UpdateProject)?;
        let lock = async |tx: &mut Tx| {
            tx.lock_account(account.id).await?;
            tx.lock_project(account.id, id).await
        };
        let (mut tx, before) = self.store.begin_with(account.id, lock).await?;
        if before.status() == status {
            return Ok(());
        }
        let suspended_at = (status == ProjectStatus::Suspended).then_some(caller.now());
        tx.save_project_status(&Project { suspended_at, ..before.clone() }).await?;
        let [old, new] = [before.status(), status].map(|status| json!({"status": status.as_str()}));
        tx.commit(caller.record(Event::new("update", before.target()).with_changes(&old, &new))).await
    }

    pub async fn delete_project(&self, caller: &Caller, id: ProjectId) -> Result<()> {
        let account = caller.require(Action::DeleteProject)?;
        let (mut tx, project) =
            self.store.begin_with(account.id, async |tx| tx.lock_project(account.id, id).await).await?;
        project.check_removable()?;
        tx.delete_project(&project).await?;
        tx.commit(caller.record(Event::deleted(&project))).await
    }
}

fn require_to_name_projects(caller: &Caller) -> Result<()> {
    if caller.principal().permissions().is_some_and(Permissions::depend_on_project_names) {
        return caller.require_security_administrator("name projects while their own policies go by project names");
    }
    Ok(())
}
