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

use super::common::Page;
use crate::model::{
    access::actions::Action,
    error::{Error, Result},
};

/// For a blank form, which calls no use case that would refuse.
fn require_to_offer(page: &Page, action: Action) -> Result<()> {
    page.may(action).then_some(()).ok_or_else(|| Error::forbidden(format!("you lack the permission {}", action.name())))
}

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
