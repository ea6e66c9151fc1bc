//! Regions, services and endpoints. They come from the settings, and every user may read them.

use actix_web::{HttpRequest, get, web::Data};
use serde::{Deserialize, Serialize};
use utoipa::{IntoParams, ToSchema};

use crate::{
    api::{
        Routes,
        wire::{Paging, Query, ok},
    },
    http::{Ids, Link, ListLinks, Reply, Site},
    model::{
        accounts::catalog::{self, Catalog},
        error::Error,
        ids::ProjectId,
    },
    service::{Caller, Iam},
};

pub fn routes(config: &mut Routes) {
    config.service(show_catalog).service(list_regions).service(show_region);
    config.service(list_services).service(show_service).service(list_endpoints).service(show_endpoint);
}

#[derive(Serialize, ToSchema)]
pub(in crate::api) struct CatalogEntry<'a> {
    #[schema(format = "id")]
    id: &'a str,
    #[schema(example = "iam")]
    name: &'a str,
    #[schema(example = "identity")]
    r#type: &'a str,
    endpoints: Vec<CatalogEndpoint<'a>>,
}

#[derive(Serialize, ToSchema)]
struct CatalogEndpoint<'a> {
    #[schema(format = "id")]
    id: &'a str,
    #[schema(examples("public", "internal"))]
    interface: &'a str,
    region: &'a str,
    region_id: &'a str,
    url: String,
}

fn own_url(site: &Site) -> String {
    site.url(format_args!("/v3"))
}

/// An endpoint whose URL takes a project is left out when there is none, as Keystone does.
pub(in crate::api) fn catalog_entries<'a>(
    catalog: &'a Catalog,
    project: Option<ProjectId>,
    site: &Site,
) -> Vec<CatalogEntry<'a>> {
    let own_url = own_url(site);
    let endpoint = |endpoint: &'a catalog::Endpoint| {
        let url = match &endpoint.url {
            Some(url) if url.contains("{project_id}") => url.replace("{project_id}", &project?.to_string()),
            url => url.as_ref().unwrap_or(&own_url).clone(),
        };
        let catalog::Endpoint { id, interface, region, .. } = endpoint;
        Some(CatalogEndpoint { id, interface, region, region_id: region, url })
    };
    let entries = catalog.services.iter().map(|service| CatalogEntry {
        id: &service.id,
        name: &service.name,
        r#type: &service.kind,
        endpoints: service.endpoints.iter().filter_map(endpoint).collect(),
    });
    entries.filter(|entry| !entry.endpoints.is_empty()).collect()
}

#[derive(Serialize, ToSchema)]
struct CatalogBody<'a> {
    catalog: Vec<CatalogEntry<'a>>,
    links: ListLinks,
}

/// Read the service catalog.
///
/// URLs are those of the token's project, or in a signed request of the project in `X-Project-Id`.
#[utoipa::path(operation_id = "showCatalog", tag = "catalog", responses((status = 200, description = "The catalog.", body = CatalogBody)))]
#[get("/v3/auth/catalog")]
async fn show_catalog(iam: Data<Iam>, caller: Caller, site: Site, request: HttpRequest) -> Reply {
    let project = match caller.token() {
        Some(token) => token.scope().project(),
        None => request.headers().get("x-project-id").and_then(|id| id.to_str().ok()?.parse().ok()),
    };
    ok(CatalogBody { catalog: catalog_entries(&iam.node.catalog, project, &site), links: site.list_links(None) })
}

#[derive(Serialize, ToSchema)]
struct Region {
    #[schema(example = "eu-de")]
    id: String,
    description: &'static str,
    #[schema(examples("public"))]
    r#type: &'static str,
    /// Always null.
    parent_region_id: Option<String>,
    locales: RegionNames,
    links: Link,
}

#[derive(Serialize, ToSchema)]
struct RegionNames {
    #[serde(rename = "en-us")]
    #[schema(example = "eu-de")]
    english: String,
}

#[derive(Serialize, ToSchema)]
struct RegionBody {
    region: Region,
}

#[derive(Serialize, ToSchema)]
struct RegionList {
    regions: Vec<Region>,
    links: ListLinks,
}

fn regions(iam: &Iam, site: &Site) -> impl Iterator<Item = Region> {
    iam.node.catalog.regions.iter().map(|name| Region {
        id: name.to_string(),
        description: "",
        r#type: "public",
        parent_region_id: None,
        locales: RegionNames { english: name.to_string() },
        links: site.link(format_args!("/v3/regions/{name}")),
    })
}

/// List regions.
#[utoipa::path(operation_id = "listRegions", tag = "catalog", params(Paging), responses((status = 200, description = "The regions.", body = RegionList)))]
#[get("/v3/regions")]
async fn list_regions(iam: Data<Iam>, _: Caller, site: Site, paging: Query<Paging>) -> Reply {
    let (regions, links) = paging.0.apply(regions(&iam, &site), |region| region.id.clone(), &site)?;
    ok(RegionList { regions, links })
}

/// Read a region.
#[utoipa::path(operation_id = "showRegion", tag = "catalog", responses((status = 200, description = "The region.", body = RegionBody)))]
#[get("/v3/regions/{region_id}")]
async fn show_region(iam: Data<Iam>, _: Caller, site: Site, Ids((id,)): Ids<(String,)>) -> Reply {
    let region = regions(&iam, &site).find(|region| region.id == id);
    ok(RegionBody { region: region.ok_or_else(|| Error::not_found("region", id))? })
}

#[derive(Serialize, ToSchema)]
struct Service {
    #[schema(format = "id")]
    id: String,
    #[schema(example = "iam")]
    name: String,
    #[schema(example = "identity")]
    r#type: String,
    description: &'static str,
    enabled: bool,
    links: Link,
}

#[derive(Serialize, ToSchema)]
struct ServiceBody {
    service: Service,
}

#[derive(Serialize, ToSchema)]
struct ServiceList {
    services: Vec<Service>,
    links: ListLinks,
}

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
struct ServiceQuery {
    r#type: Option<String>,
    name: Option<String>,
}

fn services(iam: &Iam, site: &Site) -> impl Iterator<Item = Service> {
    iam.node.catalog.services.iter().map(|service| Service {
        id: service.id.clone(),
        name: service.name.clone(),
        r#type: service.kind.clone(),
        description: "",
        enabled: true,
        links: site.link(format_args!("/v3/services/{}", service.id)),
    })
}

fn passes(filter: Option<&String>, value: &str) -> bool {
    filter.is_none_or(|wanted| wanted == value)
}

/// List services.
#[utoipa::path(operation_id = "listServices", tag = "catalog", params(ServiceQuery, Paging), responses((status = 200, description = "The services.", body = ServiceList)))]
#[get("/v3/services")]
async fn list_services(
    iam: Data<Iam>,
    _: Caller,
    site: Site,
    query: Query<ServiceQuery>,
    paging: Query<Paging>,
) -> Reply {
    let matches = services(&iam, &site)
        .filter(|it| passes(query.0.r#type.as_ref(), &it.r#type) && passes(query.0.name.as_ref(), &it.name));
    let (services, links) = paging.0.apply(matches, |service| service.id.clone(), &site)?;
    ok(ServiceList { services, links })
}

/// Read a service.
#[utoipa::path(operation_id = "showService", tag = "catalog", responses((status = 200, description = "The service.", body = ServiceBody)))]
#[get("/v3/services/{service_id}")]
async fn show_service(iam: Data<Iam>, _: Caller, site: Site, Ids((id,)): Ids<(String,)>) -> Reply {
    let service = services(&iam, &site).find(|service| service.id == id);
    ok(ServiceBody { service: service.ok_or_else(|| Error::not_found("service", id))? })
}

#[derive(Serialize, ToSchema)]
struct Endpoint {
    #[schema(format = "id")]
    id: String,
    #[schema(format = "id")]
    service_id: String,
    #[schema(examples("public", "internal"))]
    interface: &'static str,
    region: String,
    region_id: String,
    url: String,
    enabled: bool,
    links: Link,
}

#[derive(Serialize, ToSchema)]
struct EndpointBody {
    endpoint: Endpoint,
}

#[derive(Serialize, ToSchema)]
struct EndpointList {
    endpoints: Vec<Endpoint>,
    links: ListLinks,
}

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
struct EndpointQuery {
    /// `public` or `internal`.
    interface: Option<String>,
    #[param(format = "id")]
    service_id: Option<String>,
    region_id: Option<String>,
}

fn endpoints(iam: &Iam, site: &Site) -> impl Iterator<Item = Endpoint> {
    let all =
        iam.node.catalog.services.iter().flat_map(|service| service.endpoints.iter().map(move |it| (service, it)));
    all.map(|(service, endpoint)| Endpoint {
        id: endpoint.id.clone(),
        service_id: service.id.clone(),
        interface: endpoint.interface,
        region: endpoint.region.clone(),
        region_id: endpoint.region.clone(),
        url: endpoint.url.clone().unwrap_or_else(|| own_url(site)),
        enabled: true,
        links: site.link(format_args!("/v3/endpoints/{}", endpoint.id)),
    })
}

/// List endpoints.
///
/// A service's endpoints are in the order of the setting `regions`.
#[utoipa::path(operation_id = "listEndpoints", tag = "catalog", params(EndpointQuery, Paging), responses((status = 200, description = "The endpoints.", body = EndpointList)))]
#[get("/v3/endpoints")]
async fn list_endpoints(
    iam: Data<Iam>,
    _: Caller,
    site: Site,
    query: Query<EndpointQuery>,
    paging: Query<Paging>,
) -> Reply {
    let EndpointQuery { interface, service_id, region_id } = query.0;
    let matches = endpoints(&iam, &site).filter(|it| {
        passes(interface.as_ref(), it.interface)
            && passes(service_id.as_ref(), &it.service_id)
            && passes(region_id.as_ref(), &it.region_id)
    });
    let (endpoints, links) = paging.0.apply_in_order(matches, |endpoint| endpoint.id.clone(), &site)?;
    ok(EndpointList { endpoints, links })
}

/// Read an endpoint.
#[utoipa::path(operation_id = "showEndpoint", tag = "catalog", responses((status = 200, description = "The endpoint.", body = EndpointBody)))]
#[get("/v3/endpoints/{endpoint_id}")]
async fn show_endpoint(iam: Data<Iam>, _: Caller, site: Site, Ids((id,)): Ids<(String,)>) -> Reply {
    let endpoint = endpoints(&iam, &site).find(|endpoint| endpoint.id == id);
    ok(EndpointBody { endpoint: endpoint.ok_or_else(|| Error::not_found("endpoint", id))? })
}
