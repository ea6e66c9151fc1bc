//! Groups, roles and policies, grants and projects.

mod custom_policies;
mod escalation;
mod explanations;
mod grants;
mod groups;
pub mod guards;
mod projects;
pub mod targets;
