//! Policies, permissions, projects and agencies, and the import that answers to them.

mod agencies;
mod import;
mod import_rights;
mod permissions;
mod projects;
mod roles;
