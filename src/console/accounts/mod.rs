//! Accounts and their security policies.

pub mod security_policies;

use actix_web::web::ServiceConfig;

pub fn routes(config: &mut ServiceConfig) {
    config.configure(security_policies::routes);
}
