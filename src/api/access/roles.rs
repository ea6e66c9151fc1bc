//! Built-in roles and custom policies.

use actix_web::{delete, get, http::StatusCode, patch, post, web::Data};
use serde::{Deserialize, Serialize};
use serde_json::{Value, value::RawValue};
use utoipa::{IntoParams, ToSchema};

use crate::{
    api::{
        Routes,
        wire::{Json, Paging, Query, created, empty, is_own, ok},
    },
    http::{Ids, Link, ListLinks, Reply, Site},
    model::{
        access::{
            policy::Policy,
            roles::{self, DisplayMode, RoleChange},
        },
        error::{Error, Result},
        ids::{AccountId, RoleId},
        text::{Description, Label, fold},
    },
    service::{Caller, Iam},
};

pub fn routes(config: &mut Routes) {
    config.service(list).service(show);
    config.service(list_custom).service(create).service(show_custom).service(update).service(delete);
}

/// At creation, `display_name`, `type` and `policy` are required. In a change, what is absent stays as it is.
#[derive(Deserialize, ToSchema)]
#[schema(example = json!({
    "display_name": "Help desk", "type": "AX", "description": "Edits users",
    "policy": {"Version": "1.1", "Statement": [{"Effect": "Allow", "Action": ["iam:users:get*", "iam:users:updateUser"]}]}
}))]
struct RoleFields {
    /// Unique in the account, ignoring case.
    #[schema(min_length = 1, max_length = 64)]
    display_name: Option<String>,
    /// `AX` (account level) or `XA` (project level).
    #[schema(pattern = "^(AX|XA)$")]
    r#type: Option<String>,
    #[schema(max_length = 255)]
    description: Option<String>,
    #[schema(max_length = 255)]
    description_cn: Option<String>,
    /// A `PolicyDocument`.
    #[schema(value_type = Option<Object>)]
    policy: Option<Value>,
}

impl RoleFields {
    fn read(self) -> Result<RoleChange> {
        Ok(RoleChange {
            display_name: self.display_name.map(|name| Label::parse("display_name", name)).transpose()?,
            display_mode: self.r#type.as_deref().map(DisplayMode::parse).transpose()?,
            description: self.description.map(|text| Description::parse("description", text)).transpose()?,
            description_cn: self.description_cn.map(|text| Description::parse("description_cn", text)).transpose()?,
            policy: self.policy.map(Policy::parse).transpose()?,
        })
    }
}

#[derive(Deserialize, ToSchema)]
struct RoleRequest {
    role: RoleFields,
}

#[derive(Serialize, ToSchema)]
struct Role {
    #[schema(value_type = String, format = "id")]
    id: RoleId,
    /// Null for a built-in role.
    #[schema(value_type = Option<String>, format = "id")]
    domain_id: Option<AccountId>,
    /// What tokens carry.
    #[schema(example = "custom_07664aec578026691f00c003a1b2c3d4_1")]
    name: String,
    #[schema(example = "Help desk")]
    display_name: String,
    #[schema(examples("AX", "XA", "AA"))]
    r#type: &'static str,
    /// `BASE`, or `CUSTOMED` for a custom policy.
    #[schema(examples("CUSTOMED", "BASE"))]
    catalog: String,
    description: String,
    description_cn: String,
    /// A `PolicyDocument` as it was sent. A built-in role may have version `1.0`, whose actions are free text.
    #[schema(value_type = Object)]
    policy: Box<RawValue>,
    /// The number of grants of a custom policy.
    #[serde(skip_serializing_if = "Option::is_none")]
    references: Option<i64>,
    /// In milliseconds since 1970.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schema(format = "milliseconds")]
    created_time: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schema(format = "milliseconds")]
    updated_time: Option<String>,
    links: Link,
}

impl Role {
    fn new(role: &roles::Role, site: &Site) -> Self {
        let custom = role.custom.as_ref();
        Self {
            id: role.id,
            domain_id: custom.map(|custom| custom.account_id),
            name: role.name.to_string(),
            display_name: role.display_name.to_string(),
            r#type: role.display_mode.as_str(),
            catalog: role.catalog.to_string(),
            description: role.description.to_string(),
            description_cn: role.description_cn.to_string(),
            policy: role.policy.document().to_owned(),
            references: custom.map(|custom| custom.references),
            created_time: custom.map(|custom| custom.created_at.timestamp_millis().to_string()),
            updated_time: custom.map(|custom| custom.updated_at.timestamp_millis().to_string()),
            links: site.link(format_args!("/v3/roles/{}", role.id)),
        }
    }
}

fn has_version(policy: &Policy, version: &str) -> bool {
    serde_json::from_str::<Value>(policy.document().get()).is_ok_and(|document| document["Version"] == version)
}

#[derive(Serialize, ToSchema)]
struct RoleBody {
    role: Role,
}

#[derive(Serialize, ToSchema)]
pub(super) struct RoleList {
    roles: Vec<Role>,
    /// On all pages together.
    total_number: usize,
    links: ListLinks,
}

pub(super) fn role_list(roles: impl IntoIterator<Item = roles::Role>, site: &Site, paging: &Paging) -> Reply {
    let all: Vec<_> = roles.into_iter().map(|role| Role::new(&role, site)).collect();
    let total_number = all.len();
    let (roles, links) = paging.apply(all, |role| role.id.to_string(), site)?;
    ok(RoleList { roles, total_number, links })
}

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
struct RoleQuery {
    /// Lists the account's custom policies in place of the built-in roles.
    #[param(format = "id-or-empty")]
    domain_id: Option<String>,
    /// Finds a role of either kind.
    name: Option<String>,
    /// Finds the roles whose display name contains this, in any case.
    display_name: Option<String>,
    /// `domain` finds the types `AA` and `AX`, and `project` finds `AA` and `XA`.
    #[param(pattern = "^(domain|project|all)$")]
    r#type: Option<String>,
    /// The whole `catalog`, case-sensitive.
    catalog: Option<String>,
    /// `role` finds policies of version 1.0, and `policy` those of 1.1. It is not read beside `domain_id`.
    #[param(pattern = "^(role|policy)$")]
    permission_type: Option<String>,
}

impl RoleQuery {
    fn excluded_mode(&self) -> Result<Option<DisplayMode>> {
        match self.r#type.as_deref() {
            None | Some("all") => Ok(None),
            Some("domain") => Ok(Some(DisplayMode::Project)),
            Some("project") => Ok(Some(DisplayMode::Account)),
            Some(_) => Err(Error::invalid("type", "must be domain, project or all")),
        }
    }

    fn policy_version(&self) -> Result<Option<&'static str>> {
        match self.permission_type.as_deref().filter(|_| self.domain_id.is_none()) {
            None => Ok(None),
            Some("role") => Ok(Some("1.0")),
            Some("policy") => Ok(Some("1.1")),
            Some(_) => Err(Error::invalid("permission_type", "must be role or policy")),
        }
    }
}

/// List roles.
///
/// Needs `iam:roles:listRoles`.
#[utoipa::path(operation_id = "listRoles", tag = "permissions", params(RoleQuery, Paging), responses((status = 200, description = "The roles.", body = RoleList)))]
#[get("/v3/roles")]
async fn list(iam: Data<Iam>, caller: Caller, site: Site, query: Query<RoleQuery>, paging: Query<Paging>) -> Reply {
    let (excluded_mode, version) = (query.0.excluded_mode()?, query.0.policy_version()?);
    let RoleQuery { domain_id, name, display_name, catalog, .. } = query.0;
    let matches = iam.roles(&caller).await?.into_iter().filter(|role| {
        let is_of_the_kind = match domain_id.as_deref() {
            Some(id) => role.custom.is_some() && is_own(&caller, Some(id)),
            None => role.custom.is_none() || name.is_some(),
        };
        is_of_the_kind
            && name.as_deref().is_none_or(|name| *name == *role.name)
            && display_name.as_deref().is_none_or(|part| role.display_name.key().contains(&fold(part)))
            && excluded_mode != Some(role.display_mode)
            && catalog.as_deref().is_none_or(|catalog| catalog == role.catalog.as_str())
            && version.is_none_or(|version| has_version(&role.policy, version))
    });
    role_list(matches, &site, &paging.0)
}

/// Read a role of either kind.
///
/// Needs `iam:roles:getRole`.
#[utoipa::path(operation_id = "showRole", tag = "permissions", responses((status = 200, description = "The role.", body = RoleBody)))]
#[get("/v3/roles/{role_id}")]
async fn show(iam: Data<Iam>, caller: Caller, site: Site, Ids((id,)): Ids<(RoleId,)>) -> Reply {
    ok(RoleBody { role: Role::new(&iam.role(&caller, id).await?, &site) })
}

/// List custom policies.
///
/// Needs `iam:roles:listRoles`.
#[utoipa::path(operation_id = "listCustomPolicies", tag = "permissions", params(Paging), responses((status = 200, description = "The policies.", body = RoleList)))]
#[get("/v3.0/OS-ROLE/roles")]
async fn list_custom(iam: Data<Iam>, caller: Caller, site: Site, paging: Query<Paging>) -> Reply {
    role_list(iam.roles(&caller).await?.into_iter().filter(|role| role.custom.is_some()), &site, &paging.0)
}

/// Create a custom policy.
///
/// Needs `iam:roles:createRole`.
#[utoipa::path(operation_id = "createCustomPolicy", tag = "permissions", extensions(("x-required" = json!(["role.display_name", "role.type", "role.policy"]))), responses((status = 201, description = "The new policy.", body = RoleBody)))]
#[post("/v3.0/OS-ROLE/roles")]
async fn create(iam: Data<Iam>, caller: Caller, site: Site, body: Json<RoleRequest>) -> Reply {
    created(RoleBody { role: Role::new(&iam.create_role(&caller, body.0.role.read()?).await?, &site) })
}

/// Read a custom policy.
///
/// Needs `iam:roles:getRole`.
#[utoipa::path(operation_id = "showCustomPolicy", tag = "permissions", responses((status = 200, description = "The policy.", body = RoleBody)))]
#[get("/v3.0/OS-ROLE/roles/{role_id}")]
async fn show_custom(iam: Data<Iam>, caller: Caller, site: Site, Ids((id,)): Ids<(RoleId,)>) -> Reply {
    let role = Some(iam.role(&caller, id).await?).filter(|role| role.custom.is_some()).ok_or_else(|| id.not_found())?;
    ok(RoleBody { role: Role::new(&role, &site) })
}

/// Modify a custom policy.
///
/// Needs `iam:roles:updateRole`, and Security Administrator if the policy is granted.
#[utoipa::path(operation_id = "updateCustomPolicy", tag = "permissions", responses((status = 200, description = "The policy after the change.", body = RoleBody)))]
#[patch("/v3.0/OS-ROLE/roles/{role_id}")]
async fn update(
    iam: Data<Iam>,
    caller: Caller,
    site: Site,
    Ids((id,)): Ids<(RoleId,)>,
    body: Json<RoleRequest>,
) -> Reply {
    ok(RoleBody { role: Role::new(&iam.update_role(&caller, id, body.0.role.read()?).await?, &site) })
}

/// Delete a custom policy that is not granted.
///
/// Needs `iam:roles:deleteRole`.
#[utoipa::path(operation_id = "deleteCustomPolicy", tag = "permissions", responses((status = 200, description = "Deleted.")))]
#[delete("/v3.0/OS-ROLE/roles/{role_id}")]
async fn delete(iam: Data<Iam>, caller: Caller, Ids((id,)): Ids<(RoleId,)>) -> Reply {
    iam.delete_role(&caller, id).await?;
    empty(StatusCode::OK)
}
