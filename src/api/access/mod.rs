//! Groups, roles and policies, grants and projects.

pub mod agencies;
pub mod agency_grants;
pub mod assignments;
pub mod explanations;
pub mod grants;
pub mod groups;
pub mod memberships;
pub mod projects;
pub mod roles;

use super::Routes;

pub fn routes(config: &mut Routes) {
    config
        .configure(groups::routes)
        .configure(memberships::routes)
        .configure(roles::routes)
        .configure(grants::routes)
        .configure(agencies::routes)
        .configure(agency_grants::routes)
        .configure(assignments::routes)
        .configure(explanations::routes)
        .configure(projects::routes);
}
