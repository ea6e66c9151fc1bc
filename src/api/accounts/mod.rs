//! The caller's account, which the API calls a domain, and its quotas.

mod address_lists;
pub mod catalog;
mod protect_policy;
pub mod security_policies;

use actix_web::{get, web::Data};
use serde::{Deserialize, Serialize};
use utoipa::{IntoParams, ToSchema};

use super::wire::{Flag, Paging, Query, ok};
use crate::{
    api::Routes,
    http::{AnyCaller, Ids, Link, ListLinks, Reply, Site},
    model::{
        accounts::Account,
        error::Error,
        ids::{AccountId, ProjectId},
        text::fold,
    },
    service::{Caller, Iam, Resource},
};

pub fn routes(config: &mut Routes) {
    config
        .service(list_own)
        .service(list_federated)
        .service(list)
        .service(show)
        .service(show_quotas)
        .service(show_project_quotas);
    config.configure(address_lists::routes).configure(protect_policy::routes);
}

#[derive(Serialize, ToSchema)]
struct Domain {
    #[schema(value_type = String, format = "id")]
    id: AccountId,
    #[schema(example = "default")]
    name: String,
    description: &'static str,
    enabled: bool,
    links: Link,
}

impl Domain {
    fn new(account: &Account, site: &Site) -> Self {
        let links = site.link(format_args!("/v3/domains/{}", account.id));
        Self { id: account.id, name: account.name.to_string(), description: "", enabled: true, links }
    }
}

#[derive(Serialize, ToSchema)]
struct DomainBody {
    domain: Domain,
}

#[derive(Serialize, ToSchema)]
struct DomainList {
    domains: Vec<Domain>,
    links: ListLinks,
}

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
struct DomainQuery {
    name: Option<String>,
    #[param(value_type = Option<bool>)]
    enabled: Option<Flag>,
}

fn domain_list(account: &Account, site: &Site, query: &DomainQuery, paging: &Paging) -> Reply {
    let matches = query.name.as_deref().is_none_or(|name| fold(name) == account.name.key())
        && query.enabled.is_none_or(|flag| flag.0);
    let (domains, links) =
        paging.apply(matches.then(|| Domain::new(account, site)), |domain| domain.id.to_string(), site)?;
    ok(DomainList { domains, links })
}

/// List the accounts that the caller can use: their own.
#[utoipa::path(operation_id = "listAuthDomains", tag = "accounts", params(DomainQuery, Paging), responses((status = 200, description = "At most one account.", body = DomainList)))]
#[get("/v3/auth/domains")]
async fn list_own(AnyCaller(caller): AnyCaller, site: Site, query: Query<DomainQuery>, paging: Query<Paging>) -> Reply {
    domain_list(caller.account(), &site, &query.0, &paging.0)
}

/// List the accounts to which a federated token can be scoped: its own.
#[utoipa::path(operation_id = "listFederationDomains", tag = "federation", params(DomainQuery, Paging), responses((status = 200, description = "At most one account.", body = DomainList)))]
#[get("/v3/OS-FEDERATION/domains")]
async fn list_federated(
    AnyCaller(caller): AnyCaller,
    site: Site,
    query: Query<DomainQuery>,
    paging: Query<Paging>,
) -> Reply {
    domain_list(caller.account(), &site, &query.0, &paging.0)
}

/// List the accounts that the caller can see: their own.
#[utoipa::path(operation_id = "listDomains", tag = "accounts", params(DomainQuery, Paging), responses((status = 200, description = "At most one account.", body = DomainList)))]
#[get("/v3/domains")]
async fn list(caller: Caller, site: Site, query: Query<DomainQuery>, paging: Query<Paging>) -> Reply {
    domain_list(caller.account(), &site, &query.0, &paging.0)
}

/// Read one's account.
#[utoipa::path(operation_id = "showDomain", tag = "accounts", responses((status = 200, description = "The account.", body = DomainBody)))]
#[get("/v3/domains/{domain_id}")]
async fn show(caller: Caller, site: Site, Ids((id,)): Ids<(AccountId,)>) -> Reply {
    ok(DomainBody { domain: Domain::new(caller.account().check_is(id)?, &site) })
}

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
struct QuotaQuery {
    /// By default, all.
    #[param(pattern = "^(user|group|policy|agency|idp)$")]
    r#type: Option<String>,
}

#[derive(Serialize, ToSchema)]
struct QuotasBody {
    quotas: Quotas,
}

#[derive(Serialize, ToSchema)]
struct Quotas {
    resources: Vec<Quota>,
}

/// Only the operator changes a quota, so `min` and `max` equal it.
#[derive(Serialize, ToSchema)]
struct Quota {
    #[schema(examples("user", "group", "policy", "agency", "idp", "project"))]
    r#type: &'static str,
    used: i64,
    /// -1 if there is no limit.
    quota: i32,
    min: i32,
    max: i32,
}

/// Read a project's quota: how many sub-projects it has.
///
/// Needs `iam:quotas:listQuotasForProject`, or a token for the project.
#[utoipa::path(operation_id = "showProjectQuotas", tag = "projects", responses((status = 200, description = "The quota.", body = QuotasBody)))]
#[get("/v3.0/OS-QUOTA/projects/{project_id}")]
async fn show_project_quotas(iam: Data<Iam>, caller: Caller, Ids((id,)): Ids<(ProjectId,)>) -> Reply {
    let used = iam.count_sub_projects(&caller, id).await?.try_into().map_err(Error::internal)?;
    ok(QuotasBody {
        quotas: Quotas { resources: vec![Quota { r#type: "project", used, quota: -1, min: -1, max: -1 }] },
    })
}

/// Read the account's quotas.
///
/// Needs `iam:quotas:listQuotas`.
#[utoipa::path(operation_id = "showQuotas", tag = "accounts", params(QuotaQuery), responses((status = 200, description = "The quotas.", body = QuotasBody)))]
#[get("/v3.0/OS-QUOTA/domains/{domain_id}")]
async fn show_quotas(iam: Data<Iam>, caller: Caller, Ids((id,)): Ids<(AccountId,)>, query: Query<QuotaQuery>) -> Reply {
    let mut resources = Vec::new();
    for (name, resource) in [
        ("user", Resource::Users),
        ("group", Resource::Groups),
        ("policy", Resource::Policies),
        ("idp", Resource::Providers),
        ("agency", Resource::Agencies),
    ] {
        if query.0.r#type.as_deref().is_none_or(|wanted| wanted == name) {
            let (used, quota) = iam.usage(&caller, id, resource).await?;
            let quota = quota.unwrap_or(-1);
            resources.push(Quota { r#type: name, used, quota, min: quota, max: quota });
        }
    }
    if resources.is_empty() {
        return Err(Error::invalid("type", "must be user, group, policy, agency or idp").into());
    }
    ok(QuotasBody { quotas: Quotas { resources } })
}
