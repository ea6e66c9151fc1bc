//! Groups, roles and policies, grants and projects.

pub mod grants;
pub mod groups;
pub mod memberships;

use actix_web::web::ServiceConfig;

pub fn routes(config: &mut ServiceConfig) {
    config.configure(groups::routes).configure(memberships::routes).configure(grants::routes);
}
