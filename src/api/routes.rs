//! One registration makes the routes, the spec and the list of methods.

use actix_web::{dev::HttpServiceFactory, web::ServiceConfig};
use utoipa::{
    Path,
    openapi::{HttpMethod, OpenApi},
};
use utoipa_actix_web::OpenApiFactory;

/// What a registration is for. Describing every operation takes megabytes, so a worker does not do it as it starts.
pub enum Routes<'a> {
    Served(&'a mut ServiceConfig),
    Described(&'a mut OpenApi),
    /// Each path with its methods.
    Listed(&'a mut Vec<(String, Vec<HttpMethod>)>),
}

impl Routes<'_> {
    pub fn service<Handler>(&mut self, handler: Handler) -> &mut Self
    where
        Handler: HttpServiceFactory + OpenApiFactory + Path + 'static,
    {
        match self {
            Self::Served(config) => drop(config.service(handler)),
            Self::Described(spec) => describe(spec, &handler),
            Self::Listed(paths) => list(paths, Handler::path(), Handler::methods()),
        }
        self
    }

    pub fn configure(&mut self, register: fn(&mut Routes)) -> &mut Self {
        register(self);
        self
    }
}

/// Through `dyn`, so that this code is not inlined among the code that a start runs.
fn describe(spec: &mut OpenApi, handler: &dyn OpenApiFactory) {
    let mut schemas = Vec::new();
    handler.schemas(&mut schemas);
    spec.paths.merge(handler.paths());
    spec.components.get_or_insert_default().schemas.extend(schemas);
}

fn list(paths: &mut Vec<(String, Vec<HttpMethod>)>, path: String, methods: Vec<HttpMethod>) {
    match paths.iter_mut().find(|(known, _)| *known == path) {
        Some((_, known)) => known.extend(methods),
        None => paths.push((path, methods)),
    }
}
