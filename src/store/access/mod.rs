//! Groups, roles and policies, grants and projects.

pub mod agencies;
pub mod grants;
pub mod groups;
pub mod projects;
pub mod role_cache;
pub mod roles;
