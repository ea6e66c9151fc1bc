//! The addresses from which an account's API and console may be used.

use actix_web::{get, put, web::Data};
use serde::{Deserialize, Serialize};
use serde_json::Value;
use utoipa::ToSchema;

use crate::{
    api::{
        Routes,
        wire::{Json, ok},
    },
    http::{Ids, Reply},
    model::{
        accounts::address_lists::{AddressEntry, AddressList, Channel, Section},
        error::{Error, Result},
        ids::AccountId,
    },
    service::{Caller, Iam},
};

pub fn routes(config: &mut Routes) {
    config.service(show_for_api).service(replace_for_api).service(show_for_console).service(replace_for_console);
}

#[derive(Deserialize, Serialize, ToSchema)]
struct AllowedNetmask {
    /// An address, a CIDR block or a range, of IPv4 or IPv6.
    #[schema(example = "192.0.2.0/24")]
    address_netmask: String,
    #[schema(max_length = 255, example = "Office")]
    description: Option<String>,
}

#[derive(Deserialize, Serialize, ToSchema)]
struct AllowedRange {
    /// An address, a CIDR block or a range, of IPv4 or IPv6.
    #[schema(example = "0.0.0.0-255.255.255.255")]
    ip_range: String,
    #[schema(max_length = 255, example = "Anywhere")]
    description: Option<String>,
}

/// It replaces all four lists, which together have 1 to 200 entries.
#[derive(Deserialize, ToSchema)]
#[schema(example = json!({"allow_ip_ranges": [{"ip_range": "0.0.0.0-255.255.255.255", "description": "Anywhere"}]}))]
struct AclPolicyFields {
    allow_address_netmasks: Option<Vec<AllowedNetmask>>,
    allow_ip_ranges: Option<Vec<AllowedRange>>,
    allow_address_netmasks_ipv6: Option<Vec<AllowedNetmask>>,
    allow_ip_ranges_ipv6: Option<Vec<AllowedRange>>,
    /// Must be empty: iamd cannot tell which endpoint a request came through.
    #[schema(value_type = Option<Vec<Object>>, max_items = 0)]
    allow_vpc_endpoints: Option<Vec<Value>>,
}

impl AclPolicyFields {
    /// `policy` is the field that holds these.
    fn read(self, policy: &str) -> Result<AddressList> {
        if self.allow_vpc_endpoints.is_some_and(|endpoints| !endpoints.is_empty()) {
            return Err(Error::invalid("allow_vpc_endpoints", "must be empty: iamd knows no VPC endpoints"));
        }
        let netmasks = |list: Option<Vec<AllowedNetmask>>| {
            ("address_netmask", list.into_iter().flatten().map(|it| (it.address_netmask, it.description)).collect())
        };
        let ranges = |list: Option<Vec<AllowedRange>>| {
            ("ip_range", list.into_iter().flatten().map(|it| (it.ip_range, it.description)).collect::<Vec<_>>())
        };
        let mut entries = Vec::new();
        for (section, name, (key, list)) in [
            (Section::Netmasks, "allow_address_netmasks", netmasks(self.allow_address_netmasks)),
            (Section::Ranges, "allow_ip_ranges", ranges(self.allow_ip_ranges)),
            (Section::NetmasksIpv6, "allow_address_netmasks_ipv6", netmasks(self.allow_address_netmasks_ipv6)),
            (Section::RangesIpv6, "allow_ip_ranges_ipv6", ranges(self.allow_ip_ranges_ipv6)),
        ] {
            for (index, (address, description)) in list.into_iter().enumerate() {
                let [first, second] = [key, "description"].map(|field| format!("{name}[{index}].{field}"));
                let description = description.unwrap_or_default();
                entries.push(AddressEntry::parse(Some(section), address, description, [&first, &second])?);
            }
        }
        AddressList::new(policy, entries)
    }
}

/// A client must match one entry of any of the lists.
#[derive(Serialize, ToSchema)]
struct AclPolicy {
    allow_address_netmasks: Vec<AllowedNetmask>,
    allow_ip_ranges: Vec<AllowedRange>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    allow_address_netmasks_ipv6: Vec<AllowedNetmask>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    allow_ip_ranges_ipv6: Vec<AllowedRange>,
}

impl From<AddressList> for AclPolicy {
    fn from(list: AddressList) -> Self {
        let texts = |section| {
            let entries = list.entries().iter().filter(move |entry| entry.section() == section);
            entries.map(|entry| (entry.address().to_owned(), Some(entry.description().to_owned())))
        };
        let netmask = |(address_netmask, description)| AllowedNetmask { address_netmask, description };
        let range = |(ip_range, description)| AllowedRange { ip_range, description };
        Self {
            allow_address_netmasks: texts(Section::Netmasks).map(netmask).collect(),
            allow_ip_ranges: texts(Section::Ranges).map(range).collect(),
            allow_address_netmasks_ipv6: texts(Section::NetmasksIpv6).map(netmask).collect(),
            allow_ip_ranges_ipv6: texts(Section::RangesIpv6).map(range).collect(),
        }
    }
}

#[derive(Deserialize, ToSchema)]
struct ApiAclPolicyRequest {
    api_acl_policy: AclPolicyFields,
}

#[derive(Serialize, ToSchema)]
struct ApiAclPolicyBody {
    api_acl_policy: AclPolicy,
}

#[derive(Deserialize, ToSchema)]
struct ConsoleAclPolicyRequest {
    console_acl_policy: AclPolicyFields,
}

#[derive(Serialize, ToSchema)]
struct ConsoleAclPolicyBody {
    console_acl_policy: AclPolicy,
}

/// Read the addresses from which the API may be used.
///
/// Needs `iam:securitypolicies:getApiAclPolicy`.
#[utoipa::path(operation_id = "showApiAclPolicy", tag = "accounts", responses((status = 200, description = "The policy.", body = ApiAclPolicyBody)))]
#[get("/v3.0/OS-SECURITYPOLICY/domains/{domain_id}/api-acl-policy")]
async fn show_for_api(iam: Data<Iam>, caller: Caller, Ids((id,)): Ids<(AccountId,)>) -> Reply {
    ok(ApiAclPolicyBody { api_acl_policy: iam.address_list(&caller, id, Channel::Api).await?.into() })
}

/// Replace the addresses from which the API may be used.
///
/// They must include the address of this request. Needs `iam:securitypolicies:updateApiAclPolicy`.
#[utoipa::path(operation_id = "updateApiAclPolicy", tag = "accounts", responses((status = 200, description = "The policy after the change.", body = ApiAclPolicyBody)))]
#[put("/v3.0/OS-SECURITYPOLICY/domains/{domain_id}/api-acl-policy")]
async fn replace_for_api(
    iam: Data<Iam>,
    caller: Caller,
    Ids((id,)): Ids<(AccountId,)>,
    body: Json<ApiAclPolicyRequest>,
) -> Reply {
    let list = body.0.api_acl_policy.read("api_acl_policy")?;
    iam.replace_address_list(&caller, id, Channel::Api, &list).await?;
    ok(ApiAclPolicyBody { api_acl_policy: list.into() })
}

/// Read the addresses from which the console may be used.
///
/// Needs `iam:securitypolicies:getConsoleAclPolicy`.
#[utoipa::path(operation_id = "showConsoleAclPolicy", tag = "accounts", responses((status = 200, description = "The policy.", body = ConsoleAclPolicyBody)))]
#[get("/v3.0/OS-SECURITYPOLICY/domains/{domain_id}/console-acl-policy")]
async fn show_for_console(iam: Data<Iam>, caller: Caller, Ids((id,)): Ids<(AccountId,)>) -> Reply {
    ok(ConsoleAclPolicyBody { console_acl_policy: iam.address_list(&caller, id, Channel::Console).await?.into() })
}

/// Replace the addresses from which the console may be used.
///
/// Needs `iam:securitypolicies:updateConsoleAclPolicy`.
#[utoipa::path(operation_id = "updateConsoleAclPolicy", tag = "accounts", responses((status = 200, description = "The policy after the change.", body = ConsoleAclPolicyBody)))]
#[put("/v3.0/OS-SECURITYPOLICY/domains/{domain_id}/console-acl-policy")]
async fn replace_for_console(
    iam: Data<Iam>,
    caller: Caller,
    Ids((id,)): Ids<(AccountId,)>,
    body: Json<ConsoleAclPolicyRequest>,
) -> Reply {
    let list = body.0.console_acl_policy.read("console_acl_policy")?;
    iam.replace_address_list(&caller, id, Channel::Console, &list).await?;
    ok(ConsoleAclPolicyBody { console_acl_policy: list.into() })
}
