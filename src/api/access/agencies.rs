//! Agencies, which lend roles to another account.

use actix_web::{delete, get, post, put, web::Data};
use serde::{Deserialize, Serialize};
use utoipa::{IntoParams, ToSchema};

use crate::{
    api::{
        Routes,
        wire::{Json, NumberOrText, Paging, Query, created, is_own, no_content, ok, time},
    },
    http::{Ids, ListLinks, Reply, Site},
    model::{
        access::agencies::{self, AgencyChange, Duration, DurationChange},
        credentials::logins::Reference,
        error::Result,
        ids::{AccountId, AgencyId},
        text::{Description, fold},
    },
    service::{Caller, Iam},
};

pub fn routes(config: &mut Routes) {
    config.service(list).service(create).service(show).service(update).service(delete);
}

/// At creation, `name` and one of `trust_domain_name` and `trust_domain_id` are required. In a change, what is absent
/// stays as it is.
#[derive(Deserialize, ToSchema)]
#[schema(example = json!({"name": "operations", "trust_domain_name": "default", "duration": "ONEDAY"}))]
struct AgencyFields {
    /// Unique in the account, ignoring case. It has no slash, and cannot be changed.
    #[schema(min_length = 1, max_length = 64)]
    name: Option<String>,
    /// The caller's account.
    #[schema(format = "id-or-empty")]
    domain_id: Option<String>,
    /// The account that may assume the agency. It wins over `trust_domain_id`.
    trust_domain_name: Option<String>,
    #[schema(format = "id-or-empty")]
    trust_domain_id: Option<String>,
    #[schema(max_length = 255)]
    description: Option<String>,
    /// `FOREVER`, `ONEDAY`, or 1 to 3650 days from now.
    #[schema(value_type = Option<String>)]
    duration: Option<NumberOrText>,
    /// Marks a reply that is sent back, whose unchanged `duration` is then ignored.
    #[schema(format = "zoneless-time")]
    expire_time: Option<String>,
}

impl AgencyFields {
    fn read(self, caller: &Caller) -> Result<AgencyChange> {
        caller.account().check_claimed(self.domain_id.as_deref())?;
        let given = |text: Option<String>| text.filter(|text| !text.is_empty());
        let duration = match given(self.duration.map(|duration| duration.0)) {
            Some(text) if given(self.expire_time).is_some() => Some(DurationChange::Echoed(text)),
            text => text.as_deref().map(Duration::parse).transpose()?.map(DurationChange::Set),
        };
        Ok(AgencyChange {
            name: self.name.map(agencies::Agency::parse_name).transpose()?,
            description: self.description.map(|text| Description::parse("description", text)).transpose()?,
            trusted: given(self.trust_domain_name)
                .map(Reference::Name)
                .or(given(self.trust_domain_id).map(Reference::Id)),
            duration,
        })
    }
}

#[derive(Deserialize, ToSchema)]
struct AgencyRequest {
    agency: AgencyFields,
}

#[derive(Serialize, ToSchema)]
struct Agency {
    #[schema(value_type = String, format = "id")]
    id: AgencyId,
    #[schema(example = "operations")]
    name: String,
    #[schema(value_type = String, format = "id")]
    domain_id: AccountId,
    #[schema(value_type = String, format = "id")]
    trust_domain_id: AccountId,
    #[schema(example = "default")]
    trust_domain_name: String,
    description: String,
    /// `FOREVER`, or a number of hours.
    #[schema(example = "24")]
    duration: String,
    #[schema(format = "zoneless-time")]
    create_time: String,
    /// Null for `FOREVER`.
    #[schema(format = "zoneless-time")]
    expire_time: Option<String>,
}

impl From<agencies::Agency> for Agency {
    fn from(agency: agencies::Agency) -> Self {
        Self {
            id: agency.id,
            name: agency.name.to_string(),
            domain_id: agency.account_id,
            trust_domain_id: agency.trusted.id,
            trust_domain_name: agency.trusted.name.to_string(),
            description: agency.description.to_string(),
            duration: agency.duration.in_hours(),
            create_time: time::zoneless(agency.created_at),
            expire_time: agency.expires_at.map(time::zoneless),
        }
    }
}

#[derive(Serialize, ToSchema)]
struct AgencyBody {
    agency: Agency,
}

#[derive(Serialize, ToSchema)]
struct AgencyList {
    agencies: Vec<Agency>,
    links: ListLinks,
}

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
struct AgencyQuery {
    #[param(format = "id-or-empty")]
    domain_id: Option<String>,
    /// In any case.
    name: Option<String>,
    #[param(format = "id-or-empty")]
    trust_domain_id: Option<String>,
}

/// List agencies.
///
/// Needs `iam:agencies:listAgencies`.
#[utoipa::path(operation_id = "listAgencies", tag = "agencies", params(AgencyQuery, Paging), responses((status = 200, description = "The agencies.", body = AgencyList)))]
#[get("/v3.0/OS-AGENCY/agencies")]
async fn list(iam: Data<Iam>, caller: Caller, site: Site, query: Query<AgencyQuery>, paging: Query<Paging>) -> Reply {
    let AgencyQuery { domain_id, name, trust_domain_id } = query.0;
    let matches = iam.agencies(&caller).await?.into_iter().filter(|agency| {
        is_own(&caller, domain_id.as_deref())
            && name.as_deref().is_none_or(|name| fold(name) == agency.name.key())
            && trust_domain_id.as_deref().is_none_or(|id| id.is_empty() || id == agency.trusted.id.to_string())
    });
    let (agencies, links) = paging.0.apply(matches.map(Agency::from), |agency| agency.id.to_string(), &site)?;
    ok(AgencyList { agencies, links })
}

/// Create an agency.
///
/// Needs `iam:agencies:createAgency`.
#[utoipa::path(operation_id = "createAgency", tag = "agencies", extensions(("x-required" = json!(["agency.name"]))), responses((status = 201, description = "The new agency.", body = AgencyBody)))]
#[post("/v3.0/OS-AGENCY/agencies")]
async fn create(iam: Data<Iam>, caller: Caller, body: Json<AgencyRequest>) -> Reply {
    created(AgencyBody { agency: iam.create_agency(&caller, &body.0.agency.read(&caller)?).await?.into() })
}

/// Read an agency.
///
/// Needs `iam:agencies:getAgency`.
#[utoipa::path(operation_id = "showAgency", tag = "agencies", responses((status = 200, description = "The agency.", body = AgencyBody)))]
#[get("/v3.0/OS-AGENCY/agencies/{agency_id}")]
async fn show(iam: Data<Iam>, caller: Caller, Ids((id,)): Ids<(AgencyId,)>) -> Reply {
    ok(AgencyBody { agency: iam.agency(&caller, id).await?.into() })
}

/// Modify an agency.
///
/// Needs `iam:agencies:updateAgency`. A new trusted account or duration also takes the right to hand out its roles.
#[utoipa::path(operation_id = "updateAgency", tag = "agencies", responses((status = 200, description = "The agency after the change.", body = AgencyBody)))]
#[put("/v3.0/OS-AGENCY/agencies/{agency_id}")]
async fn update(iam: Data<Iam>, caller: Caller, Ids((id,)): Ids<(AgencyId,)>, body: Json<AgencyRequest>) -> Reply {
    ok(AgencyBody { agency: iam.update_agency(&caller, id, &body.0.agency.read(&caller)?).await?.into() })
}

/// Delete an agency, with its grants and credentials.
///
/// Needs `iam:agencies:deleteAgency`, and the right to hand out its roles.
#[utoipa::path(operation_id = "deleteAgency", tag = "agencies", responses((status = 204, description = "Deleted.")))]
#[delete("/v3.0/OS-AGENCY/agencies/{agency_id}")]
async fn delete(iam: Data<Iam>, caller: Caller, Ids((id,)): Ids<(AgencyId,)>) -> Reply {
    iam.delete_agency(&caller, id).await?;
    no_content()
}
