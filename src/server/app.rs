//! The application that each worker runs: the routes of the API and the console, behind the shared middleware.

use actix_web::{
    App,
    body::MessageBody,
    dev::{ServiceFactory, ServiceRequest, ServiceResponse},
    middleware::{NormalizePath, from_fn},
    web::{self, Data},
};

use crate::{api, console, http, service::Iam};

pub fn new(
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
    let is_sandbox = iam.node.settings.sandbox;
    App::new()
        .app_data(Data::new(iam))
        .configure(|config| api::routes(config, is_sandbox))
        .configure(console::routes)
        .default_service(web::to(api::no_route))
        .wrap(NormalizePath::trim())
        .wrap(from_fn(http::authenticate))
        .wrap(from_fn(http::observe))
}
