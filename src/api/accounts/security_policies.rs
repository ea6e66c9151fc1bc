//! An account's password policy and login policy.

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
        accounts::{
            login_policy::{self, LoginPolicyChange},
            password_policy::{PasswordPolicyChange, PasswordRules},
        },
        error::Error,
        ids::AccountId,
    },
    service::{Caller, Iam},
};

pub fn routes(config: &mut Routes) {
    config.service(show_password_policy).service(update_password_policy);
    config.service(show_login_policy).service(update_login_policy);
    config.service(show_compliance).service(show_compliance_option);
}

/// Declares a policy's fields once for its reply, its partial update, and their conversions.
macro_rules! wire_policy {
    (
        $reply:ident from $model:ty $({ $($(#[$extra_doc:meta])* $extra:ident: $extra_kind:ty,)* })?,
        #[$example:meta] $request:ident into $change:ident,
        { $($(#[$doc:meta])* $field:ident: $kind:ty,)* }
    ) => {
        #[derive(Serialize, ToSchema)]
        struct $reply {
            $($(#[$doc])* $field: $kind,)*
            $($($(#[$extra_doc])* $extra: $extra_kind,)*)?
        }

        impl $reply {
            fn new(policy: $model $($(, $extra: $extra_kind)*)?) -> Self {
                Self { $($field: policy.$field.into(),)* $($($extra,)*)? }
            }
        }

        /// A field that is absent or null stays as it is.
        #[derive(Deserialize, ToSchema)]
        #[$example]
        struct $request {
            $($(#[$doc])* $field: Option<$kind>,)*
        }

        impl From<$request> for $change {
            fn from(fields: $request) -> Self {
                Self { $($field: fields.$field,)* }
            }
        }
    };
}

wire_policy! {
    PasswordPolicy from crate::model::accounts::password_policy::PasswordPolicy {
        /// Set by the operator.
        maximum_password_length: i64,
        #[schema(example = "A password must contain at least two kinds of characters.")]
        password_requirements: String,
    },
    #[schema(example = json!({"minimum_password_length": 8, "password_validity_period": 90}))]
    PasswordPolicyFields into PasswordPolicyChange,
    {
        #[schema(minimum = 6, maximum = 32)]
        minimum_password_length: i64,
        /// How many of upper case, lower case, digits and other characters are needed.
        #[schema(minimum = 2, maximum = 4)]
        password_char_combination: i64,
        /// 0 is no limit.
        #[schema(minimum = 0, maximum = 32)]
        maximum_consecutive_identical_chars: i64,
        /// It counts the current password, which is refused even at 0.
        #[schema(minimum = 0, maximum = 10)]
        number_of_recent_passwords_disallowed: i64,
        /// In minutes. It applies neither to an administrator's reset nor to a forced change.
        #[schema(minimum = 0, maximum = 1440)]
        minimum_password_age: i64,
        /// In days. 0 is for ever.
        #[schema(minimum = 0, maximum = 180)]
        password_validity_period: i64,
        password_not_username_or_invert: bool,
    }
}

wire_policy! {
    LoginPolicy from login_policy::LoginPolicy,
    #[schema(example = json!({"login_failed_times": 3, "lockout_duration": 30}))]
    LoginPolicyFields into LoginPolicyChange,
    {
        /// So many failures lock a user.
        #[schema(minimum = 3, maximum = 10)]
        login_failed_times: i64,
        /// The minutes over which failures are counted.
        #[schema(minimum = 15, maximum = 60)]
        period_with_login_failures: i64,
        /// In minutes.
        #[schema(minimum = 15, maximum = 30)]
        lockout_duration: i64,
        /// Users unseen for so many days are disabled. 0 is never.
        #[schema(minimum = 0, maximum = 240)]
        account_validity_period: i64,
        /// The idle minutes after which a console session ends.
        #[schema(minimum = 15, maximum = 1440)]
        session_timeout: i64,
        /// Whether the console shows the previous sign-in.
        show_recent_login_info: bool,
        /// Shown by the console after sign-in.
        #[schema(max_length = 255, example = "Staff only")]
        custom_info_for_login: String,
    }
}

#[derive(Deserialize, ToSchema)]
struct PasswordPolicyRequest {
    password_policy: PasswordPolicyFields,
}

#[derive(Serialize, ToSchema)]
struct PasswordPolicyBody {
    password_policy: PasswordPolicy,
}

impl From<PasswordRules> for PasswordPolicyBody {
    fn from(rules: PasswordRules) -> Self {
        let requirements = rules.requirements();
        Self { password_policy: PasswordPolicy::new(rules.policy, rules.max_length.into(), requirements) }
    }
}

#[derive(Deserialize, ToSchema)]
struct LoginPolicyRequest {
    login_policy: LoginPolicyFields,
}

#[derive(Serialize, ToSchema)]
struct LoginPolicyBody {
    login_policy: LoginPolicy,
}

/// Read the password policy.
///
/// Needs `iam:securitypolicies:getPasswordPolicy`.
#[utoipa::path(operation_id = "showPasswordPolicy", tag = "accounts", responses((status = 200, description = "The policy.", body = PasswordPolicyBody)))]
#[get("/v3.0/OS-SECURITYPOLICY/domains/{domain_id}/password-policy")]
async fn show_password_policy(iam: Data<Iam>, caller: Caller, Ids((id,)): Ids<(AccountId,)>) -> Reply {
    ok(PasswordPolicyBody::from(iam.password_policy(&caller, id)?))
}

/// Modify the password policy.
///
/// Needs `iam:securitypolicies:updatePasswordPolicy`.
#[utoipa::path(operation_id = "updatePasswordPolicy", tag = "accounts", responses((status = 200, description = "The policy after the change.", body = PasswordPolicyBody)))]
#[put("/v3.0/OS-SECURITYPOLICY/domains/{domain_id}/password-policy")]
async fn update_password_policy(
    iam: Data<Iam>,
    caller: Caller,
    Ids((id,)): Ids<(AccountId,)>,
    body: Json<PasswordPolicyRequest>,
) -> Reply {
    ok(PasswordPolicyBody::from(iam.update_password_policy(&caller, id, &body.0.password_policy.into()).await?))
}

/// Read the login policy.
///
/// Needs `iam:securitypolicies:getLoginPolicy`.
#[utoipa::path(operation_id = "showLoginPolicy", tag = "accounts", responses((status = 200, description = "The policy.", body = LoginPolicyBody)))]
#[get("/v3.0/OS-SECURITYPOLICY/domains/{domain_id}/login-policy")]
async fn show_login_policy(iam: Data<Iam>, caller: Caller, Ids((id,)): Ids<(AccountId,)>) -> Reply {
    ok(LoginPolicyBody { login_policy: LoginPolicy::new(iam.login_policy(&caller, id)?) })
}

/// Modify the login policy.
///
/// Needs `iam:securitypolicies:updateLoginPolicy`.
#[utoipa::path(operation_id = "updateLoginPolicy", tag = "accounts", responses((status = 200, description = "The policy after the change.", body = LoginPolicyBody)))]
#[put("/v3.0/OS-SECURITYPOLICY/domains/{domain_id}/login-policy")]
async fn update_login_policy(
    iam: Data<Iam>,
    caller: Caller,
    Ids((id,)): Ids<(AccountId,)>,
    body: Json<LoginPolicyRequest>,
) -> Reply {
    let policy = iam.update_login_policy(&caller, id, &body.0.login_policy.into()).await?;
    ok(LoginPolicyBody { login_policy: LoginPolicy::new(policy) })
}

#[derive(Serialize, ToSchema)]
#[schema(example = json!({"password_regex": "^.{8,32}$"}))]
struct Compliance {
    #[serde(skip_serializing_if = "Option::is_none")]
    password_regex: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    password_regex_description: Option<String>,
}

#[derive(Serialize, ToSchema)]
struct ComplianceConfig {
    security_compliance: Compliance,
}

#[derive(Serialize, ToSchema)]
struct ComplianceBody {
    config: ComplianceConfig,
}

#[derive(Serialize, ToSchema)]
struct ComplianceOptionBody {
    config: Compliance,
}

/// Read the password rules as a regular expression and in words.
#[utoipa::path(operation_id = "showSecurityCompliance", tag = "accounts", responses((status = 200, description = "The rules.", body = ComplianceBody)))]
#[get("/v3/domains/{domain_id}/config/security_compliance")]
async fn show_compliance(iam: Data<Iam>, caller: Caller, Ids((id,)): Ids<(AccountId,)>) -> Reply {
    let rules = iam.password_rules(caller.account().check_is(id)?);
    let security_compliance =
        Compliance { password_regex: Some(rules.regex()), password_regex_description: Some(rules.description()) };
    ok(ComplianceBody { config: ComplianceConfig { security_compliance } })
}

/// Read the password rules in one form.
#[utoipa::path(operation_id = "showSecurityComplianceOption", tag = "accounts", responses((status = 200, description = "The rules.", body = ComplianceOptionBody)))]
#[get("/v3/domains/{domain_id}/config/security_compliance/{option}")]
async fn show_compliance_option(iam: Data<Iam>, caller: Caller, Ids((id, option)): Ids<(AccountId, String)>) -> Reply {
    let rules = iam.password_rules(caller.account().check_is(id)?);
    let config = match option.as_str() {
        "password_regex" => Compliance { password_regex: Some(rules.regex()), password_regex_description: None },
        "password_regex_description" => {
            Compliance { password_regex: None, password_regex_description: Some(rules.description()) }
        }
        _ => return Err(Error::not_found("option", option).into()),
    };
    ok(ComplianceOptionBody { config })
}
