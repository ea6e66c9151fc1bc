//! Getting a temporary access key.

use actix_web::{
    http::header::{CACHE_CONTROL, HeaderValue},
    post,
    web::Data,
};
use secrecy::{ExposeSecret, SecretString};
use serde::{Deserialize, Serialize};
use serde_json::Value;
use utoipa::ToSchema;

use super::logins::{AuthAgency, AuthScope};
use crate::{
    api::{
        Routes,
        wire::{Json, NumberOrText, created, time},
    },
    http::{Presented, Refusal, Reply},
    model::{
        access::policy::Policy,
        audit::Origin,
        credentials::delegated::{Lifetime, WantedKey},
        error::{Error, Result},
    },
    service::{Iam, ReadAhead},
};

pub fn routes(config: &mut Routes) {
    config.service(create);
}

#[derive(Deserialize, ToSchema)]
#[schema(example = json!({"auth": {"identity": {"methods": ["token"], "token": {"duration_seconds": 3600}}}}))]
struct TemporaryKeyRequest {
    auth: TemporaryKeyAuth,
}

#[derive(Deserialize, ToSchema)]
struct TemporaryKeyAuth {
    identity: TemporaryKeyIdentity,
    /// A key has no project, so this can only name its account.
    #[schema(nullable = false)]
    scope: Option<AuthScope>,
}

#[derive(Deserialize, ToSchema)]
struct TemporaryKeyIdentity {
    /// `["token"]` for a key that acts as the caller, or `["assume_role"]` for one that acts as an agency.
    #[schema(examples("token", "assume_role"), example = json!(["token"]))]
    methods: Vec<String>,
    #[schema(nullable = false)]
    token: Option<TemporaryKeyToken>,
    #[schema(nullable = false)]
    assume_role: Option<AuthAgency>,
    /// A `PolicyDocument`. The key can do only what both this and the roles allow.
    #[schema(value_type = Option<Object>)]
    policy: Option<Value>,
}

#[derive(Default, Deserialize, ToSchema)]
struct TemporaryKeyToken {
    /// Stands in for `X-Auth-Token` in a request that has neither that nor a signature.
    #[schema(value_type = Option<String>)]
    id: Option<SecretString>,
    /// 900 (the default) to 86400.
    #[serde(alias = "duration-seconds", alias = "duration-secods")]
    #[schema(value_type = Option<i32>, minimum = 900, maximum = 86400)]
    duration_seconds: Option<NumberOrText>,
    #[schema(ignore)]
    restrict: Option<Value>,
}

impl TemporaryKeyAuth {
    fn read(self) -> Result<WantedKey> {
        let TemporaryKeyIdentity { methods, token, assume_role, policy } = self.identity;
        let scope = self.scope.map(AuthScope::read).transpose()?.unwrap_or_default();
        if scope.project.is_some() {
            return Err(Error::invalid("scope", "must not name a project: a temporary key has none"));
        }
        let (agency, lifetime) = match methods.iter().map(String::as_str).collect::<Vec<_>>()[..] {
            ["token"] => {
                let token = token.unwrap_or_default();
                if token.restrict.is_some() {
                    return Err(Error::invalid("restrict", "is not supported; give a session policy"));
                }
                (None, token.duration_seconds.map(|seconds| Lifetime::parse(&seconds.0)).transpose()?)
            }
            ["assume_role"] => {
                let agency = assume_role.ok_or_else(|| Error::missing("auth.identity.assume_role"))?.read()?;
                let lifetime = agency.lifetime;
                (Some(agency), lifetime)
            }
            _ => return Err(Error::invalid("methods", r#"must be ["token"] or ["assume_role"]"#)),
        };
        Ok(WantedKey {
            agency,
            lifetime: lifetime.unwrap_or(Lifetime::SHORTEST),
            session_policy: policy.map(Policy::parse).transpose()?,
            account: scope.account,
        })
    }
}

#[derive(Serialize, ToSchema)]
struct TemporaryKeyBody<'a> {
    credential: TemporaryKey<'a>,
}

#[derive(Serialize, ToSchema)]
struct TemporaryKey<'a> {
    #[schema(example = "K7MPD2XW9RB4TQ6NVZ1H")]
    access: &'a str,
    #[schema(example = "r8Tq2LmZ5vXc0BnK7wYd3HsJ9aPe1GuF6oVi4NxE")]
    secret: &'a str,
    /// To be sent in `X-Security-Token` with each signed request.
    #[schema(example = "d_Zk3v9QmX0aLrT7cWp2NbYs5HdJ8eGu1oKf4iRx6VtCn")]
    securitytoken: &'a str,
    #[schema(format = "zoned-time")]
    expires_at: String,
}

/// Get a temporary access key.
///
/// It ends with the credential that asks for it. The method `token` needs no permission, and `assume_role` needs
/// `iam:tokens:assume`.
#[utoipa::path(operation_id = "createTemporaryKey", tag = "credentials", responses((status = 201, description = "The key. Its secrets are shown this once.", body = TemporaryKeyBody)))]
#[post("/v3.0/OS-CREDENTIAL/securitytokens")]
async fn create(
    iam: Data<Iam>,
    origin: Origin,
    presented: Presented,
    body: Result<Json<TemporaryKeyRequest>, Refusal>,
) -> Reply {
    let in_body = body.as_ref().ok().and_then(|body| body.0.auth.identity.token.as_ref()?.id.as_ref());
    let caller = match (presented.0, in_body.map(ExposeSecret::expose_secret)) {
        (Some(caller), _) => caller?,
        (None, token) => {
            iam.authenticate_token(origin, token.unwrap_or_default().as_bytes(), None, ReadAhead::NONE).await?
        }
    };
    let key = iam.create_temporary_key(&caller, &body?.0.auth.read()?).await?;
    let credential = TemporaryKey {
        access: &key.access,
        secret: key.secret.expose_secret(),
        securitytoken: key.security_token.expose_secret(),
        expires_at: time::zoned(key.expires_at),
    };
    let mut response = created(TemporaryKeyBody { credential })?;
    response.headers_mut().insert(CACHE_CONTROL, HeaderValue::from_static("no-store"));
    Ok(response)
}
