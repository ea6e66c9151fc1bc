//! The JSON API. A handler translates between the wire and the service layer, and does nothing else.

mod access_keys;
mod accounts;
mod assignments;
mod audit;
mod catalog;
mod discovery;
mod docs;
mod grants;
mod groups;
mod health;
pub mod http;
mod keystone_users;
mod login_protection;
mod logins;
mod memberships;
mod mfa_devices;
mod projects;
mod roles;
mod security_policies;
pub mod spec;
mod tokens;
mod user_listing;
mod users;

use actix_web::{
    App,
    body::MessageBody,
    dev::{ServiceFactory, ServiceRequest, ServiceResponse},
    middleware::{NormalizePath, from_fn},
    web::{self, Data},
};
use utoipa_actix_web::{AppExt, service_config::ServiceConfig};

use crate::{console, service::Iam};

/// One registration makes both the routes and the spec. Routes are tried in order, so the busiest come first.
fn routes(config: &mut ServiceConfig) {
    config
        .configure(tokens::routes)
        .configure(users::routes)
        .configure(user_listing::routes)
        .configure(keystone_users::routes)
        .configure(logins::routes)
        .configure(health::routes)
        .configure(discovery::routes)
        .configure(accounts::routes)
        .configure(security_policies::routes)
        .configure(groups::routes)
        .configure(memberships::routes)
        .configure(roles::routes)
        .configure(grants::routes)
        .configure(assignments::routes)
        .configure(projects::routes)
        .configure(catalog::routes)
        .configure(access_keys::routes)
        .configure(mfa_devices::routes)
        .configure(login_protection::routes)
        .configure(audit::routes);
}

pub fn app(
    iam: Iam,
) -> App<
    impl ServiceFactory<
        ServiceRequest,
        Config = (),
        Response = ServiceResponse<impl MessageBody>,
        Error = actix_web::Error,
        InitError = (),
    >,
> {
    App::new()
        .app_data(Data::new(iam))
        .into_utoipa_app()
        .configure(routes)
        .into_app()
        .configure(docs::routes)
        .configure(console::routes)
        .default_service(web::to(http::no_route))
        .wrap(NormalizePath::trim())
        .wrap(from_fn(http::intake))
        .wrap(from_fn(http::observe))
}
