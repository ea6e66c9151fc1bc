//! Projects: one for each region, and sub-projects named `<region>_<anything>`.

use serde_json::{Value, json};

use super::groups::Naming;
use crate::model::{
    audit::{Audited, Target},
    error::{Error, Result},
    ids::{AccountId, ProjectId},
    text::{Description, Label, assign},
};

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Project {
    pub account_id: AccountId,
    pub id: ProjectId,
    /// `None` for a region's own project.
    pub parent_id: Option<ProjectId>,
    pub name: Label,
    pub description: Description,
}

impl Project {
    pub fn of_region(account_id: AccountId, region: Label) -> Self {
        Self {
            account_id,
            id: ProjectId::generate(),
            parent_id: None,
            name: region,
            description: Description::default(),
        }
    }

    /// A sub-project of the region among `projects` that its name starts with.
    pub fn new(details: Naming, projects: &[Self]) -> Result<Self> {
        let name = details.name.ok_or_else(|| Error::missing("name"))?;
        let regions = || projects.iter().filter(|project| project.parent_id.is_none());
        let region = regions().find(|region| Some(region.name.as_str()) == region_in(&name)).ok_or_else(|| {
            let prefixes: Vec<_> = regions().map(|region| format!("{}_", region.name)).collect();
            Error::invalid("name", format!("must start with a region and an underscore: {}", prefixes.join(", ")))
        })?;
        Ok(Self {
            account_id: region.account_id,
            id: ProjectId::generate(),
            parent_id: Some(region.id),
            name,
            description: details.description.unwrap_or_default(),
        })
    }

    pub fn changed(&self, change: Naming) -> Result<Self> {
        let mut project = self.clone();
        assign(&mut project.name, change.name);
        assign(&mut project.description, change.description);
        if project.name != self.name {
            let Some(region) = region_in(&self.name) else {
                return Err(Error::invalid("name", "of a region's own project cannot be changed"));
            };
            if region_in(&project.name) != Some(region) {
                return Err(Error::invalid("name", format!("must start with {region}_, the project's region")));
            }
        }
        Ok(project)
    }

    pub fn check_removable(&self) -> Result<()> {
        match self.parent_id {
            Some(_) => Ok(()),
            None => Err(Error::invalid("project_id", "names a region's own project, which cannot be deleted")),
        }
    }

    /// The `parent_id` of the API, where the account is the parent of a region's project.
    pub fn parent_on_the_wire(&self) -> String {
        self.parent_id.map_or_else(|| self.account_id.to_string(), |id| id.to_string())
    }
}

/// Region names have no underscore, so the first one ends the region.
fn region_in(name: &Label) -> Option<&str> {
    name.as_str().split_once('_').filter(|(_, rest)| !rest.is_empty()).map(|(region, _)| region)
}

impl Audited for Project {
    fn target(&self) -> Target {
        Target::new("project", self.id, &self.name)
    }

    fn fields(&self) -> Value {
        json!({"name": self.name, "description": self.description})
    }
}
