//! Projects: one for each region, and sub-projects named `<region>_<anything>`.

use serde::Serialize;
use serde_json::{Value, json};

use crate::model::{
    audit::{Audited, Target},
    clock::Time,
    error::{Error, Result},
    ids::{AccountId, ProjectId},
    text::{Description, Label, assign, check_line},
};

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Project {
    pub account_id: AccountId,
    pub id: ProjectId,
    /// `None` for a region's own project.
    pub parent_id: Option<ProjectId>,
    pub name: Label,
    pub description: Description,
    pub tags: Tags,
    pub suspended_at: Option<Time>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ProjectStatus {
    Normal,
    /// Nobody gets a token for it, and its tokens fail validation.
    Suspended,
}

impl ProjectStatus {
    pub fn parse(text: &str) -> Result<Self> {
        let known = [Self::Normal, Self::Suspended].into_iter().find(|status| status.as_str() == text);
        known.ok_or_else(|| Error::invalid("status", "must be normal or suspended"))
    }

    pub fn as_str(self) -> &'static str {
        match self {
            Self::Normal => "normal",
            Self::Suspended => "suspended",
        }
    }
}

#[derive(Debug, Default)]
pub struct ProjectChange {
    pub name: Option<Label>,
    pub description: Option<Description>,
    pub tags: Option<Tags>,
}

/// Labels by which clients find projects, under Keystone's rules. They are case-sensitive and keep their order.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize)]
pub struct Tags(Vec<String>);

impl Tags {
    const MOST: usize = 80;

    pub fn parse(tags: Vec<String>) -> Result<Self> {
        if tags.len() > Self::MOST {
            let complaint = format!("must have at most {} entries, not {}", Self::MOST, tags.len());
            return Err(Error::invalid("tags", complaint));
        }
        for (index, tag) in tags.iter().enumerate() {
            let field = format!("tags[{index}]");
            check_line(&field, tag, 1..=255)?;
            if tag.contains([',', '/']) {
                return Err(Error::invalid(&field, "must not contain a comma or a slash"));
            }
            if tags[..index].contains(tag) {
                return Err(Error::invalid(&field, "repeats an earlier tag"));
            }
        }
        Ok(Self(tags))
    }

    pub fn stored(tags: Vec<String>) -> Self {
        Self(tags)
    }

    pub fn as_slice(&self) -> &[String] {
        &self.0
    }

    /// `list` is separated by commas.
    pub fn has_all(&self, list: &str) -> bool {
        list.split(',').all(|tag| self.has(tag))
    }

    pub fn has_any(&self, list: &str) -> bool {
        list.split(',').any(|tag| self.has(tag))
    }

    fn has(&self, wanted: &str) -> bool {
        self.0.iter().any(|tag| tag == wanted)
    }
}

impl Project {
    pub fn of_region(account_id: AccountId, region: Label) -> Self {
        Self {
            account_id,
            id: ProjectId::generate(),
            parent_id: None,
            name: region,
            description: Description::default(),
            tags: Tags::default(),
            suspended_at: None,
        }
    }

    /// A sub-project of the region among `projects` that its name starts with.
    pub fn new(details: ProjectChange, projects: &[Self]) -> Result<Self> {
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
            tags: details.tags.unwrap_or_default(),
            suspended_at: None,
        })
    }

    pub fn changed(&self, change: ProjectChange) -> Result<Self> {
        let mut project = self.clone();
        assign(&mut project.name, change.name);
        assign(&mut project.description, change.description);
        assign(&mut project.tags, change.tags);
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

    pub fn status(&self) -> ProjectStatus {
        self.suspended_at.map_or(ProjectStatus::Normal, |_| ProjectStatus::Suspended)
    }

    pub fn check_open(&self) -> Result<()> {
        match self.status() {
            ProjectStatus::Normal => Ok(()),
            ProjectStatus::Suspended => Err(Error::forbidden(format!("the project {} is suspended", self.name))),
        }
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
        let tags = Some(&self.tags).filter(|tags| !tags.0.is_empty());
        json!({"name": self.name, "description": self.description, "tags": tags})
    }
}
