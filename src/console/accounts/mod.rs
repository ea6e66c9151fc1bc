//! Accounts and their security policies.

mod address_lists;
mod recent_code;
mod security_policies;

use actix_web::web::ServiceConfig;

pub use self::recent_code::detour_for_code;
use super::common::{Link, Page};
use crate::model::access::actions::Action;

pub fn routes(config: &mut ServiceConfig) {
    config.configure(security_policies::routes).configure(address_lists::routes).configure(recent_code::routes);
}

fn tabs(page: &Page) -> Vec<Link> {
    page.links([
        ("Passwords", "/console/policies".to_owned(), Some(Action::GetPasswordPolicy)),
        ("Sign-in", "/console/policies/login".to_owned(), Some(Action::GetLoginPolicy)),
        ("Protection", "/console/policies/protection".to_owned(), Some(Action::GetProtectPolicy)),
        ("Console addresses", "/console/policies/console-addresses".to_owned(), Some(Action::GetConsoleAclPolicy)),
        ("API addresses", "/console/policies/api-addresses".to_owned(), Some(Action::GetApiAclPolicy)),
    ])
}
