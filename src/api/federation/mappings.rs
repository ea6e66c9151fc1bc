use actix_web::{delete, get, patch, put, web::Data};
use serde::{Deserialize, Serialize};
use serde_json::{Value, value::RawValue};
use utoipa::ToSchema;

use crate::{
    api::{
        Routes,
        wire::{Json, Paging, Query, created, no_content, ok},
    },
    http::{Ids, Link, ListLinks, Reply, Site},
    service::{Caller, CheckedMapping, Iam},
};

pub fn routes(config: &mut Routes) {
    config.service(list).service(create).service(show).service(update).service(delete);
}

#[derive(Deserialize, ToSchema)]
struct MappingFields {
    /// Replaced as a whole.
    #[schema(value_type = Vec<Object>)]
    rules: Vec<Value>,
}

#[derive(Deserialize, ToSchema)]
struct MappingRequest {
    mapping: MappingFields,
}

#[derive(Serialize, ToSchema)]
struct Mapping {
    #[schema(format = "mapping-id")]
    id: String,
    /// As they were sent.
    #[schema(value_type = Vec<Object>)]
    rules: Box<RawValue>,
    /// Groups that do not exist, and placeholders that can yield a group with Security Administrator.
    #[schema(example = json!([]))]
    warnings: Vec<String>,
    links: Link,
}

impl Mapping {
    fn new(CheckedMapping { name, rules, warnings }: CheckedMapping, site: &Site) -> Self {
        let links = site.link(format_args!("/v3/OS-FEDERATION/mappings/{name}"));
        Self { id: name.to_string(), rules, warnings, links }
    }
}

#[derive(Serialize, ToSchema)]
struct MappingBody {
    mapping: Mapping,
}

#[derive(Serialize, ToSchema)]
struct MappingList {
    mappings: Vec<Mapping>,
    links: ListLinks,
}

/// List mappings.
///
/// Needs `iam:identityProviders:listMappings`.
#[utoipa::path(operation_id = "listMappings", tag = "federation", params(Paging), responses((status = 200, description = "The mappings.", body = MappingList)))]
#[get("/v3/OS-FEDERATION/mappings")]
async fn list(iam: Data<Iam>, caller: Caller, site: Site, paging: Query<Paging>) -> Reply {
    let all = iam.mappings(&caller).await?.into_iter().map(|mapping| Mapping::new(mapping, &site));
    let (mappings, links) = paging.0.apply(all, |mapping| mapping.id.clone(), &site)?;
    ok(MappingList { mappings, links })
}

/// Create a mapping.
///
/// Needs `iam:identityProviders:createMapping` and Security Administrator.
#[utoipa::path(operation_id = "createMapping", tag = "federation", responses((status = 201, description = "The new mapping.", body = MappingBody)))]
#[put("/v3/OS-FEDERATION/mappings/{mapping_id}")]
async fn create(
    iam: Data<Iam>,
    caller: Caller,
    site: Site,
    Ids((id,)): Ids<(String,)>,
    body: Json<MappingRequest>,
) -> Reply {
    let mapping = iam.create_mapping(&caller, id, body.0.mapping.rules.into()).await?;
    created(MappingBody { mapping: Mapping::new(mapping, &site) })
}

/// Read a mapping.
///
/// Needs `iam:identityProviders:getMapping`.
#[utoipa::path(operation_id = "showMapping", tag = "federation", responses((status = 200, description = "The mapping.", body = MappingBody)))]
#[get("/v3/OS-FEDERATION/mappings/{mapping_id}")]
async fn show(iam: Data<Iam>, caller: Caller, site: Site, Ids((id,)): Ids<(String,)>) -> Reply {
    ok(MappingBody { mapping: Mapping::new(iam.mapping(&caller, &id).await?, &site) })
}

/// Replace the rules of a mapping.
///
/// A change ends the credentials of every provider that uses it. Needs `iam:identityProviders:updateMapping` and
/// Security Administrator.
#[utoipa::path(operation_id = "updateMapping", tag = "federation", responses((status = 200, description = "The mapping after the change.", body = MappingBody)))]
#[patch("/v3/OS-FEDERATION/mappings/{mapping_id}")]
async fn update(
    iam: Data<Iam>,
    caller: Caller,
    site: Site,
    Ids((id,)): Ids<(String,)>,
    body: Json<MappingRequest>,
) -> Reply {
    let mapping = iam.update_mapping(&caller, &id, body.0.mapping.rules.into()).await?;
    ok(MappingBody { mapping: Mapping::new(mapping, &site) })
}

/// Delete a mapping that no protocol uses.
///
/// Needs `iam:identityProviders:deleteMapping` and Security Administrator.
#[utoipa::path(operation_id = "deleteMapping", tag = "federation", responses((status = 204, description = "Deleted.")))]
#[delete("/v3/OS-FEDERATION/mappings/{mapping_id}")]
async fn delete(iam: Data<Iam>, caller: Caller, Ids((id,)): Ids<(String,)>) -> Reply {
    iam.delete_mapping(&caller, &id).await?;
    no_content()
}
