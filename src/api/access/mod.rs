//! Groups, roles and policies, grants and projects.

pub mod assignments;
pub mod grants;
pub mod groups;
pub mod memberships;
pub mod projects;
pub mod roles;
