//! The JSON API. A handler translates between the wire and the service layer, and does nothing else.

mod access;
mod accounts;
pub mod audit;
mod credentials;
mod discovery;
mod docs;
mod federation;
mod health;
mod no_route;
mod routes;
mod sandbox;
pub mod spec;
mod users;
mod wire;

use actix_web::web::ServiceConfig;

pub use self::no_route::no_route;
use self::routes::Routes;

pub fn routes(config: &mut ServiceConfig, is_sandbox: bool) {
    operations(&mut Routes::Served(config), is_sandbox);
    docs::routes(config);
}

/// Routes are tried in order, so the busiest come first.
fn operations(config: &mut Routes, is_sandbox: bool) {
    config
        .configure(credentials::tokens::routes)
        .configure(users::routes)
        .configure(users::listing::routes)
        .configure(users::keystone::routes)
        .configure(credentials::logins::routes)
        .configure(health::routes)
        .configure(discovery::routes)
        .configure(accounts::routes)
        .configure(accounts::security_policies::routes)
        .configure(access::routes)
        .configure(accounts::catalog::routes)
        .configure(credentials::access_keys::routes)
        .configure(credentials::temporary_keys::routes)
        .configure(credentials::mfa_devices::routes)
        .configure(credentials::login_protection::routes)
        .configure(federation::routes)
        .configure(audit::routes);
    if is_sandbox {
        config.configure(sandbox::routes);
    }
}
