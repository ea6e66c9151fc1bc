//! Login protection: with it on, a password alone opens nothing.

use actix_web::{get, put, web::Data};
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::{
    api::{
        Routes,
        wire::{Json, ok, stream},
    },
    http::{Ids, Reply},
    model::{error::Error, ids::UserId},
    service::{Caller, Iam},
};

pub fn routes(config: &mut Routes) {
    config.service(list).service(show).service(update);
}

#[derive(Deserialize, ToSchema)]
struct LoginProtectRequest {
    login_protect: LoginProtectFields,
}

#[derive(Deserialize, ToSchema)]
#[schema(example = json!({"enabled": true, "verification_method": "vmfa"}))]
struct LoginProtectFields {
    enabled: bool,
    /// Must be `vmfa` to turn protection on. It is not read to turn it off.
    #[schema(examples("vmfa"))]
    verification_method: Option<String>,
}

#[derive(Serialize, ToSchema)]
struct LoginProtect {
    #[schema(value_type = String, format = "id")]
    user_id: UserId,
    enabled: bool,
    /// `vmfa`, or `none` while protection is off.
    #[schema(examples("vmfa", "none"))]
    verification_method: &'static str,
}

impl LoginProtect {
    fn new((user_id, enabled): (UserId, bool)) -> Self {
        Self { user_id, enabled, verification_method: if enabled { "vmfa" } else { "none" } }
    }
}

#[derive(Serialize, ToSchema)]
struct LoginProtectBody {
    login_protect: LoginProtect,
}

#[derive(Serialize, ToSchema)]
struct LoginProtectList {
    login_protects: Vec<LoginProtect>,
}

/// List the login protection of the users for whom it was ever configured.
///
/// Needs `iam:users:listUserLoginProtects`.
#[utoipa::path(operation_id = "listLoginProtections", tag = "mfa", responses((status = 200, description = "The users' protection.", body = LoginProtectList)))]
#[get("/v3.0/OS-USER/login-protects")]
async fn list(iam: Data<Iam>, caller: Caller) -> Reply {
    stream::by_user("login_protects", async move |marker| {
        let protections = iam.login_protections(&caller, marker, stream::BATCH).await?;
        Ok(protections.into_iter().map(|protection| (protection.0, LoginProtect::new(protection))).collect())
    })
    .await
}

/// Read a user's login protection.
///
/// 404 if it was never configured. Needs `iam:users:getUserLoginProtect`, except for oneself.
#[utoipa::path(operation_id = "showLoginProtection", tag = "mfa", responses((status = 200, description = "The user's protection.", body = LoginProtectBody)))]
#[get("/v3.0/OS-USER/users/{user_id}/login-protect")]
async fn show(iam: Data<Iam>, caller: Caller, Ids((id,)): Ids<(UserId,)>) -> Reply {
    let enabled =
        iam.login_protection(&caller, id).await?.ok_or_else(|| Error::not_found("login protection of user", id))?;
    ok(LoginProtectBody { login_protect: LoginProtect::new((id, enabled)) })
}

/// Turn a user's login protection on or off.
///
/// Needs `iam:users:setUserLoginProtect`.
#[utoipa::path(operation_id = "updateLoginProtection", tag = "mfa", responses((status = 200, description = "The protection after the change.", body = LoginProtectBody)))]
#[put("/v3.0/OS-USER/users/{user_id}/login-protect")]
async fn update(iam: Data<Iam>, caller: Caller, Ids((id,)): Ids<(UserId,)>, body: Json<LoginProtectRequest>) -> Reply {
    let LoginProtectFields { enabled, verification_method } = body.0.login_protect;
    if enabled && verification_method.ok_or_else(|| Error::missing("verification_method"))? != "vmfa" {
        let complaint =
            "must be vmfa: iamd sends no codes by sms or email, and stores no protection that it does not enforce";
        return Err(Error::invalid("verification_method", complaint).into());
    }
    iam.set_login_protection(&caller, id, enabled).await?;
    ok(LoginProtectBody { login_protect: LoginProtect::new((id, enabled)) })
}
