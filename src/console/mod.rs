//! The web console: HTML pages on the same service layer as the API, with no script.

mod access;
mod accounts;
mod assets;
mod audit;
mod common;
mod credentials;
mod federation;
mod users;

use actix_web::{
    HttpRequest,
    middleware::from_fn,
    web::{self, ServiceConfig},
};

use self::common::Reply;
use crate::model::error::Error;

const HOME: &str = "/console";
const SIGN_IN: &str = "/console/sign-in";
const SIGN_IN_STEP: &str = "/console/sign-in/step";

pub fn routes(config: &mut ServiceConfig) {
    let pages = web::scope(HOME)
        .configure(credentials::sign_in::routes)
        .configure(credentials::password_links::routes)
        .configure(users::profile::routes)
        .configure(credentials::passwords::routes)
        .configure(credentials::mfa::routes)
        .configure(users::search::routes)
        .configure(users::export::routes)
        .configure(users::import::routes)
        .configure(users::routes)
        .configure(users::security::routes)
        .configure(credentials::access_keys::routes)
        .configure(access::routes)
        .configure(accounts::routes)
        .configure(federation::routes)
        .configure(audit::routes)
        .default_service(web::to(no_page));
    config.configure(assets::routes).service(pages.wrap(from_fn(common::guard)));
}

async fn no_page(request: HttpRequest) -> Reply {
    Err(Error::not_found("page", request.path()).into())
}
