//! Groups, roles and policies, grants and projects.

pub mod actions;
pub mod agencies;
pub mod authority;
pub mod confinement;
pub mod explanation;
pub mod grants;
pub mod groups;
pub mod identity;
pub mod permissions;
pub mod policy;
pub mod principal;
pub mod projects;
pub mod roles;
pub mod system_roles;
