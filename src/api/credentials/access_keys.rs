//! Access keys, which the API calls credentials. Users manage their own unless a policy denies it.

use actix_web::{delete, get, post, put, web::Data};
use secrecy::ExposeSecret;
use serde::{Deserialize, Serialize};
use utoipa::{IntoParams, ToSchema};

use crate::{
    api::{
        Routes,
        wire::{Json, Query, created, no_content, ok, time},
    },
    http::{Ids, Reply},
    model::{
        credentials::access_keys::{AccessKey, AccessKeyChange},
        error::{Error, Result},
        ids::UserId,
        text::Description,
    },
    service::{Caller, Iam},
};

pub fn routes(config: &mut Routes) {
    config.service(list).service(create).service(show).service(update).service(delete);
}

#[derive(Deserialize, ToSchema)]
struct NewCredentialRequest {
    credential: NewCredential,
}

#[derive(Deserialize, ToSchema)]
#[schema(example = json!({"user_id": "07664aec578026691f00c003a1b2c3d4", "description": "Deployments"}))]
struct NewCredential {
    #[schema(format = "id")]
    user_id: String,
    #[schema(max_length = 255)]
    description: Option<String>,
}

#[derive(Deserialize, ToSchema)]
struct CredentialRequest {
    credential: CredentialFields,
}

/// A field that is absent or null stays as it is.
#[derive(Deserialize, ToSchema)]
#[schema(example = json!({"status": "inactive"}))]
struct CredentialFields {
    #[schema(pattern = "^(active|inactive)$")]
    status: Option<String>,
    #[schema(max_length = 255)]
    description: Option<String>,
}

fn parse_description(text: Option<String>) -> Result<Option<Description>> {
    text.map(|text| Description::parse("description", text)).transpose()
}

impl CredentialFields {
    fn read(self) -> Result<AccessKeyChange> {
        let active = match self.status.as_deref() {
            None => None,
            Some("active") => Some(true),
            Some("inactive") => Some(false),
            Some(_) => return Err(Error::invalid("status", "must be active or inactive")),
        };
        Ok(AccessKeyChange { active, description: parse_description(self.description)? })
    }
}

#[derive(Serialize, ToSchema)]
struct Credential<'a> {
    /// The public half, and the key's id.
    access: &'a str,
    /// Only in the reply to the creation.
    #[serde(skip_serializing_if = "Option::is_none")]
    secret: Option<&'a str>,
    #[schema(value_type = String, format = "id")]
    user_id: UserId,
    #[schema(pattern = "^(active|inactive)$")]
    status: &'a str,
    description: &'a str,
    #[schema(format = "zoned-time")]
    create_time: String,
    /// To within five minutes. The time of creation if the key was never used.
    #[schema(format = "zoned-time")]
    last_use_time: String,
}

impl<'a> From<&'a AccessKey> for Credential<'a> {
    fn from(key: &'a AccessKey) -> Self {
        Self {
            access: &key.access,
            secret: None,
            user_id: key.user_id,
            status: key.status(),
            description: key.description.as_str(),
            create_time: time::zoned(key.created_at),
            last_use_time: time::zoned(key.last_used_at.unwrap_or(key.created_at)),
        }
    }
}

#[derive(Serialize, ToSchema)]
struct CredentialBody<'a> {
    credential: Credential<'a>,
}

#[derive(Serialize, ToSchema)]
struct CredentialList<'a> {
    credentials: Vec<Credential<'a>>,
}

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
struct CredentialQuery {
    /// By default, the caller.
    #[param(format = "id-or-empty")]
    user_id: Option<String>,
}

/// List a user's access keys.
///
/// Needs `iam:credentials:listCredentials`, except for oneself.
#[utoipa::path(operation_id = "listAccessKeys", tag = "keys", params(CredentialQuery), responses((status = 200, description = "The keys.", body = CredentialList)))]
#[get("/v3.0/OS-CREDENTIAL/credentials")]
async fn list(iam: Data<Iam>, caller: Caller, query: Query<CredentialQuery>) -> Reply {
    let user = query.0.user_id.filter(|id| !id.is_empty()).map_or_else(|| caller.user_id(), |id| id.parse())?;
    let keys = iam.access_keys(&caller, user).await?;
    ok(CredentialList { credentials: keys.iter().map(Into::into).collect() })
}

/// Create an access key.
///
/// A user can have two. Needs `iam:credentials:createCredential`, except for oneself.
#[utoipa::path(operation_id = "createAccessKey", tag = "keys", responses((status = 201, description = "The new key, with its secret this once.", body = CredentialBody, example = json!({"credential": {
    "access": "LOSZM4YRVLKOY9E8X5QA", "secret": "exampleexampleexampleexampleexample12345", "status": "active",
    "user_id": "07664aec578026691f00c003a1b2c3d4", "description": "Deployments",
    "create_time": "2027-03-01T08:00:00.000000Z", "last_use_time": "2027-03-01T08:00:00.000000Z"
}}))))]
#[post("/v3.0/OS-CREDENTIAL/credentials")]
async fn create(iam: Data<Iam>, caller: Caller, body: Json<NewCredentialRequest>) -> Reply {
    let NewCredential { user_id, description } = body.0.credential;
    let (key, secret) =
        iam.create_access_key(&caller, user_id.parse()?, parse_description(description)?.unwrap_or_default()).await?;
    created(CredentialBody {
        credential: Credential { secret: Some(secret.expose_secret()), ..Credential::from(&key) },
    })
}

/// Read an access key.
///
/// Needs `iam:credentials:getCredential`, except for one's own.
#[utoipa::path(operation_id = "showAccessKey", tag = "keys", responses((status = 200, description = "The key.", body = CredentialBody)))]
#[get("/v3.0/OS-CREDENTIAL/credentials/{access_key}")]
async fn show(iam: Data<Iam>, caller: Caller, Ids((access,)): Ids<(String,)>) -> Reply {
    ok(CredentialBody { credential: Credential::from(&iam.access_key(&caller, &access).await?) })
}

/// Modify an access key.
///
/// Needs `iam:credentials:updateCredential`, except for one's own.
#[utoipa::path(operation_id = "updateAccessKey", tag = "keys", responses((status = 200, description = "The key after the change.", body = CredentialBody)))]
#[put("/v3.0/OS-CREDENTIAL/credentials/{access_key}")]
async fn update(
    iam: Data<Iam>,
    caller: Caller,
    Ids((access,)): Ids<(String,)>,
    body: Json<CredentialRequest>,
) -> Reply {
    let key = iam.update_access_key(&caller, &access, body.0.credential.read()?).await?;
    ok(CredentialBody { credential: Credential::from(&key) })
}

/// Delete an access key.
///
/// Needs `iam:credentials:deleteCredential`, except for one's own.
#[utoipa::path(operation_id = "deleteAccessKey", tag = "keys", responses((status = 204, description = "Deleted.")))]
#[delete("/v3.0/OS-CREDENTIAL/credentials/{access_key}")]
async fn delete(iam: Data<Iam>, caller: Caller, Ids((access,)): Ids<(String,)>) -> Reply {
    iam.delete_access_key(&caller, &access).await?;
    no_content()
}
