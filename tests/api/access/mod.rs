//! Groups, roles and policies, grants and projects.

mod custom_policies;
mod escalation;
mod grants;
mod groups;
mod guards;
mod projects;
