//! Groups, roles and policies, grants and projects.

mod action_words;
mod agencies;
pub mod grants;
pub mod groups;
pub mod memberships;
mod permissions;
mod projects;
mod roles;

use actix_web::web::ServiceConfig;

pub fn routes(config: &mut ServiceConfig) {
    config
        .configure(groups::routes)
        .configure(memberships::routes)
        .configure(grants::routes)
        .configure(roles::routes)
        .configure(permissions::routes)
        .configure(projects::routes)
        .configure(agencies::routes);
}
