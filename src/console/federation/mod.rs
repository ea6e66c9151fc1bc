//! Identity providers and mappings, and signing in through them.

mod mappings;
mod protocols;
mod providers;
pub mod sign_on;
mod trial;

use actix_web::web::ServiceConfig;

use super::common::Page;
use crate::{model::access::actions::Action, service::may_write_federation};

const PROVIDERS: &str = "/console/identity-providers";

/// A provider may be called `new` or `mappings`, so no page of one has a path that could also be another's.
pub fn routes(config: &mut ServiceConfig) {
    config
        .configure(sign_on::routes)
        .configure(mappings::routes)
        .configure(trial::routes)
        .configure(providers::routes)
        .configure(protocols::routes);
}

/// Only decides what is offered.
fn may_write(page: &Page, action: Action) -> bool {
    may_write_federation(&page.caller, action)
}
