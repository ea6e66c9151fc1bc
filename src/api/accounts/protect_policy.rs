//! An account's operation protection.

use actix_web::{get, put, web::Data};
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::{
    api::{
        Routes,
        wire::{Json, ok},
    },
    http::{Ids, Reply},
    model::{
        accounts::protect_policy::{self, ProtectPolicyChange},
        error::{Error, Result},
        ids::AccountId,
    },
    service::{Caller, Iam},
};

pub fn routes(config: &mut Routes) {
    config.service(show).service(update);
}

/// A field that is absent or null stays as it is.
#[derive(Deserialize, ToSchema)]
#[schema(example = json!({"operation_protection": true, "allow_user": {"manage_email": false}}))]
struct ProtectPolicyFields {
    /// Whether the console wants a code from the last 15 minutes for a sensitive operation. The API never does.
    operation_protection: bool,
    #[schema(nullable = false)]
    allow_user: Option<AllowUserFields>,
    /// Must be `off`: iamd sends no codes.
    #[schema(example = "off")]
    admin_check: Option<String>,
    /// Must be empty.
    #[schema(max_length = 0)]
    scene: Option<String>,
    /// Must be empty.
    #[schema(max_length = 0)]
    mobile: Option<String>,
    /// Must be empty.
    #[schema(max_length = 0)]
    email: Option<String>,
}

/// Where one is false, only Security Administrators change their own.
#[derive(Default, Deserialize, ToSchema)]
struct AllowUserFields {
    manage_accesskey: Option<bool>,
    manage_email: Option<bool>,
    manage_mobile: Option<bool>,
    manage_password: Option<bool>,
}

impl ProtectPolicyFields {
    fn read(self) -> Result<ProtectPolicyChange> {
        const REASON: &str = "iamd sends no codes, and asks each user for one from their own authenticator";
        if self.admin_check.is_some_and(|check| check != "off") {
            return Err(Error::invalid("admin_check", format!("must be \"off\": {REASON}")));
        }
        for (field, value) in [("scene", self.scene), ("mobile", self.mobile), ("email", self.email)] {
            if value.is_some_and(|value| !value.is_empty()) {
                return Err(Error::invalid(field, format!("must be empty: {REASON}")));
            }
        }
        let AllowUserFields { manage_accesskey, manage_email, manage_mobile, manage_password } =
            self.allow_user.unwrap_or_default();
        let operation_protection = Some(self.operation_protection);
        Ok(ProtectPolicyChange { operation_protection, manage_accesskey, manage_email, manage_mobile, manage_password })
    }
}

#[derive(Deserialize, ToSchema)]
struct ProtectPolicyRequest {
    protect_policy: ProtectPolicyFields,
}

#[derive(Serialize, ToSchema)]
struct ProtectPolicy {
    /// Whether the console wants a code from the last 15 minutes for a sensitive operation.
    operation_protection: bool,
    allow_user: AllowUser,
    #[schema(example = "off")]
    admin_check: &'static str,
    #[schema(example = "")]
    scene: &'static str,
    #[schema(example = "")]
    mobile: &'static str,
    #[schema(example = "")]
    email: &'static str,
}

/// Where one is false, only Security Administrators change their own.
#[derive(Serialize, ToSchema)]
struct AllowUser {
    manage_accesskey: bool,
    manage_email: bool,
    manage_mobile: bool,
    manage_password: bool,
}

#[derive(Serialize, ToSchema)]
struct ProtectPolicyBody {
    protect_policy: ProtectPolicy,
}

impl From<protect_policy::ProtectPolicy> for ProtectPolicyBody {
    fn from(policy: protect_policy::ProtectPolicy) -> Self {
        let protect_policy = ProtectPolicy {
            operation_protection: policy.operation_protection,
            allow_user: AllowUser {
                manage_accesskey: policy.manage_accesskey,
                manage_email: policy.manage_email,
                manage_mobile: policy.manage_mobile,
                manage_password: policy.manage_password,
            },
            admin_check: "off",
            scene: "",
            mobile: "",
            email: "",
        };
        Self { protect_policy }
    }
}

/// Read the operation protection policy.
///
/// Needs `iam:securitypolicies:getProtectPolicy`.
#[utoipa::path(operation_id = "showProtectPolicy", tag = "accounts", responses((status = 200, description = "The policy.", body = ProtectPolicyBody)))]
#[get("/v3.0/OS-SECURITYPOLICY/domains/{domain_id}/protect-policy")]
async fn show(iam: Data<Iam>, caller: Caller, Ids((id,)): Ids<(AccountId,)>) -> Reply {
    ok(ProtectPolicyBody::from(iam.protect_policy(&caller, id)?))
}

/// Modify the operation protection policy.
///
/// Needs `iam:securitypolicies:updateProtectPolicy`.
#[utoipa::path(operation_id = "updateProtectPolicy", tag = "accounts", responses((status = 200, description = "The policy after the change.", body = ProtectPolicyBody)))]
#[put("/v3.0/OS-SECURITYPOLICY/domains/{domain_id}/protect-policy")]
async fn update(
    iam: Data<Iam>,
    caller: Caller,
    Ids((id,)): Ids<(AccountId,)>,
    body: Json<ProtectPolicyRequest>,
) -> Reply {
    ok(ProtectPolicyBody::from(iam.update_protect_policy(&caller, id, &body.0.protect_policy.read()?).await?))
}
