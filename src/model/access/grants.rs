//! A grant gives a group or an agency a role somewhere.

use std::{fmt, sync::Arc};

use serde_json::{Value, json};

use super::{policy::Policy, roles::Role};
use crate::model::ids::{AgencyId, GroupId, ProjectId, RoleId};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Scope {
    Account,
    /// The account and every project, future ones included.
    AllProjects,
    Project(ProjectId),
}

impl Scope {
    pub fn project(self) -> Option<ProjectId> {
        match self {
            Self::Project(id) => Some(id),
            Self::Account | Self::AllProjects => None,
        }
    }

    pub fn includes(self, other: Self) -> bool {
        self == other || self == Self::AllProjects
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Grantee {
    Group(GroupId),
    Agency(AgencyId),
}

impl Grantee {
    /// As the API writes it.
    pub fn id(self) -> String {
        match self {
            Self::Group(id) => id.to_string(),
            Self::Agency(id) => id.to_string(),
        }
    }

    pub fn group(self) -> Option<GroupId> {
        if let Self::Group(id) = self { Some(id) } else { None }
    }

    pub fn agency(self) -> Option<AgencyId> {
        if let Self::Agency(id) = self { Some(id) } else { None }
    }
}

impl fmt::Display for Grantee {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Group(id) => write!(f, "group {id}"),
            Self::Agency(id) => write!(f, "agency {id}"),
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Grant {
    pub grantee: Grantee,
    pub role_id: RoleId,
    pub scope: Scope,
}

/// A role that someone holds, and where.
#[derive(Clone, Debug)]
pub struct HeldRole {
    pub id: RoleId,
    pub name: Arc<str>,
    pub policy: Arc<Policy>,
    pub scope: Scope,
}

impl HeldRole {
    pub fn new(role: &Role, scope: Scope) -> Self {
        Self { id: role.id, name: role.name.clone(), policy: role.policy.clone(), scope }
    }

    /// What the audit trail shows of a grant of this role.
    pub fn audit_fields(&self) -> Value {
        let scope = match self.scope {
            Scope::Account => "domain",
            Scope::AllProjects => "all_projects",
            Scope::Project(_) => "project",
        };
        json!({"role_id": self.id, "role_name": self.name, "scope": scope, "project_id": self.scope.project()})
    }
}

/// A grant with the names of what it connects.
#[derive(Clone, Debug)]
pub struct Assignment {
    pub grant: Grant,
    pub grantee_name: String,
    pub role_name: String,
    pub project_name: Option<String>,
    pub project_parent_id: Option<ProjectId>,
}
