use sqlx::query;
use uuid::Uuid;

use crate::{
    model::{
        access::projects::{Project, Tags},
        clock::Time,
        error::Result,
        ids::{AccountId, ProjectId},
        text::{Description, Label, fold},
    },
    store::{Db, Tx},
};

struct ProjectRow {
    account_id: AccountId,
    id: ProjectId,
    parent_id: Option<Uuid>,
    name: String,
    description: String,
    tags: Option<Vec<String>>,
    suspended_at: Option<Time>,
}

impl ProjectRow {
    fn read(self) -> Project {
        Project {
            account_id: self.account_id,
            id: self.id,
            parent_id: self.parent_id.map(Into::into),
            name: Label::stored(self.name),
            description: Description::stored(self.description),
            tags: Tags::stored(self.tags.unwrap_or_default()),
            suspended_at: self.suspended_at,
        }
    }
}

macro_rules! select_projects {
    ($rest:literal $(, $argument:expr)*) => {
        sqlx::query_as!(
            ProjectRow,
            "SELECT account_id, id, parent_id, name, description, suspended_at,
                    (SELECT tags FROM project_tags WHERE account_id = $1 AND project_id = projects.id) AS tags
             FROM projects WHERE account_id = $1 " + $rest
            $(, $argument)*
        )
    };
}

impl Db {
    pub async fn project(&mut self, account: AccountId, id: ProjectId) -> Result<Option<Project>> {
        Ok(self.optional(select_projects!("AND id = $2", account.0, id.0)).await?.map(ProjectRow::read))
    }

    pub async fn project_named(&mut self, account: AccountId, name: &str) -> Result<Option<Project>> {
        Ok(self.optional(select_projects!("AND name_key = $2", account.0, fold(name))).await?.map(ProjectRow::read))
    }

    pub async fn projects(&mut self, account: AccountId) -> Result<Vec<Project>> {
        Ok(self.all(select_projects!("ORDER BY id", account.0)).await?.into_iter().map(ProjectRow::read).collect())
    }

    pub async fn accounts_lacking_projects(&mut self, names: &[Label]) -> Result<Vec<AccountId>> {
        let select = query!(
            "SELECT id FROM accounts a
             WHERE (SELECT count(*) FROM projects WHERE account_id = a.id AND name_key = ANY($1::text[])) < cardinality($1::text[])",
            &names.iter().map(Label::key).collect::<Vec<_>>(),
        );
        Ok(self.all(select).await?.into_iter().map(|row| row.id.into()).collect())
    }
}

impl Tx<'_> {
    pub async fn lock_project(&mut self, account: AccountId, id: ProjectId) -> Result<Project> {
        // Two statements: one that has waited for the lock would still see the tags as they were before.
        self.optional(query!("SELECT id FROM projects WHERE account_id = $1 AND id = $2 FOR UPDATE", account.0, id.0))
            .await?;
        self.project(account, id).await?.ok_or_else(|| id.not_found())
    }

    pub async fn save_project(&mut self, project: &Project) -> Result<()> {
        let upsert = query!(
            "INSERT INTO projects (account_id, id, parent_id, name, name_key, description) VALUES ($1, $2, $3, $4, $5, $6)
             ON CONFLICT (account_id, id) DO UPDATE SET name = $4, name_key = $5, description = $6",
            project.account_id.0,
            project.id.0,
            project.parent_id.map(|id| id.0),
            project.name.as_str(),
            project.name.key(),
            project.description.as_str(),
        );
        self.execute(upsert).await?;
        self.save_project_tags(project).await
    }

    /// A trigger then updates the account, which must have been locked before the project.
    pub async fn save_project_status(&mut self, project: &Project) -> Result<()> {
        let update = query!(
            "UPDATE projects SET suspended_at = $3 WHERE account_id = $1 AND id = $2",
            project.account_id.0,
            project.id.0,
            project.suspended_at,
        );
        self.execute(update).await.map(drop)
    }

    async fn save_project_tags(&mut self, Project { account_id, id, tags, .. }: &Project) -> Result<()> {
        let statement = match tags.as_slice() {
            [] => query!("DELETE FROM project_tags WHERE account_id = $1 AND project_id = $2", account_id.0, id.0),
            tags => query!(
                "INSERT INTO project_tags (account_id, project_id, tags) VALUES ($1, $2, $3)
                 ON CONFLICT (account_id, project_id) DO UPDATE SET tags = $3",
                account_id.0,
                id.0,
                tags,
            ),
        };
        self.execute(statement).await.map(drop)
    }

    /// Its tags and the grants on it go with it.
    pub async fn delete_project(&mut self, project: &Project) -> Result<()> {
        let delete =
            query!("DELETE FROM projects WHERE account_id = $1 AND id = $2", project.account_id.0, project.id.0);
        self.execute(delete).await.map(drop)
    }
}
