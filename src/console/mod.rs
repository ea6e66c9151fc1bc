//! The web console: HTML pages on the same service layer as the API, with no script.

mod access_keys;
mod assets;
mod audit;
mod export;
mod grants;
mod groups;
mod http;
mod memberships;
mod mfa;
mod password_links;
mod passwords;
mod person;
mod profile;
mod security_policies;
mod sign_in;
mod user_search;
mod user_security;
mod users;

use actix_web::{
    HttpRequest,
    middleware::from_fn,
    web::{self, ServiceConfig},
};

use self::http::Reply;
use crate::model::error::Error;

const HOME: &str = "/console";
const SIGN_IN: &str = "/console/sign-in";
const SIGN_IN_STEP: &str = "/console/sign-in/step";

pub fn routes(config: &mut ServiceConfig) {
    let pages = web::scope(HOME)
        .configure(sign_in::routes)
        .configure(password_links::routes)
        .configure(profile::routes)
        .configure(passwords::routes)
        .configure(mfa::routes)
        .configure(user_search::routes)
        .configure(export::routes)
        .configure(users::routes)
        .configure(user_security::routes)
        .configure(access_keys::routes)
        .configure(groups::routes)
        .configure(memberships::routes)
        .configure(grants::routes)
        .configure(security_policies::routes)
        .configure(audit::routes)
        .default_service(web::to(no_page));
    config.configure(assets::routes).service(pages.wrap(from_fn(http::guard)));
}

async fn no_page(request: HttpRequest) -> Reply {
    Err(Error::not_found("page", request.path()).into())
}
