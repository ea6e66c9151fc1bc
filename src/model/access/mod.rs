//! Groups, roles and policies, grants and projects.

pub mod actions;
pub mod authority;
pub mod explanation;
pub mod grants;
pub mod groups;
pub mod permissions;
pub mod policy;
pub mod principal;
pub mod projects;
pub mod roles;
pub mod system_roles;
