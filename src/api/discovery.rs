//! Keystone's version discovery.

use actix_web::{
    HttpRequest, HttpResponse, get,
    http::{
        StatusCode,
        header::{ACCEPT, LOCATION},
    },
};
use serde::Serialize;
use utoipa::ToSchema;

use super::{
    Routes,
    wire::{ok, reply},
};
use crate::http::{Reply, Site};

pub fn routes(config: &mut Routes) {
    config.service(list).service(show);
}

#[derive(Serialize, ToSchema)]
struct Version {
    #[schema(example = "v3.6")]
    id: &'static str,
    #[schema(examples("stable"))]
    status: &'static str,
    #[schema(format = "zoned-time")]
    updated: &'static str,
    #[serde(rename = "media-types")]
    media_types: Vec<MediaType>,
    links: Vec<VersionLink>,
}

#[derive(Serialize, ToSchema)]
struct MediaType {
    #[schema(example = "application/json")]
    base: &'static str,
    #[schema(example = "application/vnd.openstack.identity-v3+json")]
    r#type: &'static str,
}

#[derive(Serialize, ToSchema)]
struct VersionLink {
    #[schema(examples("self"))]
    rel: &'static str,
    href: String,
}

#[derive(Serialize, ToSchema)]
struct VersionBody {
    version: Version,
}

#[derive(Serialize, ToSchema)]
struct VersionsBody {
    versions: Versions,
}

#[derive(Serialize, ToSchema)]
struct Versions {
    values: Vec<Version>,
}

fn v3(site: &Site) -> Version {
    Version {
        id: "v3.6",
        status: "stable",
        updated: "2016-04-04T00:00:00Z",
        media_types: vec![MediaType { base: "application/json", r#type: "application/vnd.openstack.identity-v3+json" }],
        links: vec![VersionLink { rel: "self", href: site.url(format_args!("/v3/")) }],
    }
}

/// Not by `text/html`, which Java's HTTP client asks for too.
fn is_from_browser(request: &HttpRequest) -> bool {
    let accepted = request.headers().get(ACCEPT).and_then(|types| types.to_str().ok());
    accepted.is_some_and(|types| types.contains("application/xhtml+xml"))
}

/// List the versions of the API.
#[utoipa::path(operation_id = "listVersions", tag = "service", security(()), responses((status = 300, description = "The versions.", body = VersionsBody)))]
#[get("/")]
async fn list(site: Site, request: HttpRequest) -> Reply {
    if is_from_browser(&request) {
        return Ok(HttpResponse::SeeOther().insert_header((LOCATION, "/console")).finish());
    }
    reply(StatusCode::MULTIPLE_CHOICES, VersionsBody { versions: Versions { values: vec![v3(&site)] } })
}

/// Describe version 3 of the API.
#[utoipa::path(operation_id = "showVersion", tag = "service", security(()), responses((status = 200, description = "The version.", body = VersionBody)))]
#[get("/v3")]
async fn show(site: Site) -> Reply {
    ok(VersionBody { version: v3(&site) })
}
