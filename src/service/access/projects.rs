use crate::{
    model::{
        access::{
            actions::Action,
            permissions::Permissions,
            projects::{Project, ProjectChange},
        },
        accounts::limits::Limited,
        audit::Event,
        error::{Error, Result},
        ids::{ProjectId, UserId},
    },
    service::{Caller, Iam},
};

impl Iam {
    /// Open to every user of the account: clients list the projects before they do anything else.
    pub async fn projects(&self, caller: &Caller) -> Result<Vec<Project>> {
        self.store.db(caller.account().id).await?.projects(caller.account().id).await
    }

    pub async fn project(&self, caller: &Caller, id: ProjectId) -> Result<Project> {
        self.store.db(caller.account().id).await?.project(caller.account().id, id).await?.ok_or_else(|| id.not_found())
    }

    /// The projects for which a user can get a token.
    pub async fn projects_of_user(&self, caller: &Caller, user: UserId) -> Result<Vec<Project>> {
        let account = caller.require_unless_self(Action::ListProjectsForUser, user)?;
        let permissions = &self.store.identity(account.id, user).await?.permissions;
        Ok(self.projects(caller).await?.into_iter().filter(|project| permissions.can_enter(project.id)).collect())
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
