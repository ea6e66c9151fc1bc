//! The error codes of each operation. Those that follow from its shape are derived, and `own_codes` has the rest.

use std::collections::BTreeMap;

use actix_web::ResponseError;
use serde_json::{Map, Value, json};

use super::parameters;
use crate::{
    http::Refusal,
    model::error::{
        Code::{self, *},
        Error,
    },
};

const THROTTLED: Code = RateLimited { retry_after_seconds: 1 };

/// The replies that many operations share, by their names in the spec.
const SHARED: [(&str, &[Code]); 10] = [
    ("BadRequest", &[InvalidValue, MalformedBody]),
    ("BadBody", &[Missing, InvalidValue, MalformedBody]),
    ("Unauthorized", &[Unauthenticated, BadSignature]),
    ("Forbidden", &[Forbidden]),
    ("NotFound", &[NotFound]),
    ("Timeout", &[SlowBody]),
    ("Conflict", &[Conflict]),
    ("TooLarge", &[BodyTooLarge]),
    ("TooManyRequests", &[THROTTLED]),
    ("Unavailable", &[Unavailable]),
];

fn own_codes(operation_id: &str) -> Vec<Code> {
    let user = [
        InvalidName,
        InvalidEmail,
        InvalidPassword,
        WeakPassword,
        NameTaken,
        EmailTaken,
        InvalidDescription,
        InvalidAccessMode,
    ];
    let phone = [InvalidPhone, HalfAPhone, PhoneTaken];
    let external_id = [ExternalTypeMismatch, ExternalIdTaken];
    let login = [Locked, LoginFailed, PasscodeNeeded, WrongPasscode, UserDisabled];
    match operation_id {
        "createUser" => [&user[..], &phone, &external_id, &[QuotaReached]].concat(),
        "updateUser" => [&user[..], &phone, &external_id, &[OwnerProtected, PasswordReused]].concat(),
        "keystoneCreateUser" => [&user[..], &[QuotaReached]].concat(),
        "keystoneUpdateUser" => [&user[..], &[OwnerProtected, PasswordReused]].concat(),
        "updateUserInformation" => [&phone[..], &[InvalidEmail, EmailTaken]].concat(),
        "createToken" => [&login[..], &[PasswordMustChange, ConsoleOnly, Unauthenticated, BadSignature]].concat(),
        "changePassword" => [&login[..], &[InvalidPassword, WeakPassword, PasswordReused, InvalidPasscode]].concat(),
        "createTokenWithIdToken" | "createUnscopedTokenWithSaml" | "finishSamlLogin" | "finishEcpLogin" => {
            vec![BadAssertion, UserDisabled, ConsoleOnly]
        }
        "createUnscopedTokenWithIdToken" => vec![UserDisabled, ConsoleOnly],
        "startSamlLogin" => vec![ProviderDisabled, NotFound],
        "sendWelcomeMail" => vec![Missing, InvalidEmail],
        "deleteUser" | "updateGroup" | "deleteGroup" | "removeUserFromGroup" | "revokeRoleOnDomain" => {
            vec![OwnerProtected]
        }
        "bindMfaDevice" | "bindVirtualMfaDevice" => vec![InvalidPasscode],
        "unbindMfaDevice" | "unbindVirtualMfaDevice" => vec![InvalidPasscode, THROTTLED],
        _ => Vec::new(),
    }
}

fn derived_codes(method: &str, operation: &Value) -> Vec<Code> {
    let (is_open, is_read) = (operation.get("security").is_some(), matches!(method, "get" | "head"));
    let takes_credential = operation["security"] != json!([{}]);
    let has_body = operation.get("requestBody").is_some();
    let needs_query = parameters(operation).any(|it| it["in"] == "query" && it["required"] == true);
    let rules: [(bool, &[Code]); 7] = [
        (has_body || needs_query, &[Missing]),
        (!(is_open && is_read), &[InvalidValue, MalformedBody, Forbidden, NotFound]),
        (takes_credential, &[Unauthenticated, BadSignature]),
        (has_body, &[SlowBody, BodyTooLarge]),
        (!is_read, &[Conflict]),
        (is_open && !is_read, &[THROTTLED]),
        (true, &[Unavailable]),
    ];
    rules.iter().filter(|(applies, _)| *applies).flat_map(|(_, codes)| codes.iter().copied()).collect()
}

fn cause(code: Code) -> &'static str {
    match code {
        Missing => "a required field is missing",
        InvalidName => "the user's name breaks a rule",
        InvalidEmail => "the e-mail address is not valid",
        InvalidPassword => "the new password breaks a rule, or a signed-in user's original one is wrong",
        InvalidPhone => "the country code or the phone number is malformed",
        ExternalTypeMismatch => "xuser_type is not the account's xdomain_type",
        HalfAPhone => "only one of the country code and the phone number is set",
        OwnerProtected => "the account's owner or the admin group would be disabled, deleted or stripped of rights",
        PasswordReused => "the new password is the current one, or a recent one",
        NameTaken => "another user has the name",
        EmailTaken => "another user has the e-mail address",
        PhoneTaken => "another user has the phone number",
        ExternalIdTaken => "another user has the xuser_id",
        QuotaReached => "the account's user quota is reached",
        InvalidDescription => "the description is too long, or has a control character",
        WeakPassword => "the new password is on the operator's list of refused ones",
        InvalidAccessMode => "access_mode is unknown",
        InvalidValue => "a parameter or a field has a bad value",
        InvalidPasscode | WrongPasscode => "the MFA code is wrong, or was used before",
        MalformedBody => "the body cannot be read as JSON, or a field has the wrong JSON type",
        Unauthenticated => "the token is missing, unknown, expired or revoked",
        BadSignature => "the signature or its access key is not accepted",
        Locked => "the user is locked after too many failed logins",
        LoginFailed => "the account, the user or the password is wrong",
        PasswordMustChange => "the password is right, but must be changed",
        PasscodeNeeded => "the password is right, but an MFA code or device is missing",
        BadAssertion | Replayed => "the ID token or SAML response fails a check, or was used before",
        Forbidden | AddressRefused | RecentCodeNeeded => "the caller lacks the permission, or their address is refused",
        ProviderDisabled | NotMapped => "the identity provider is disabled, or its mapping yields no user",
        ConsoleOnly => "the user has console access only",
        UserDisabled => "the user is disabled, or the account suspended",
        NotFound => "there is no such thing in the caller's account",
        MethodNotAllowed => "the path takes other methods",
        SlowBody => "the body did not arrive in time",
        Conflict => "a duplicate, a thing in the wrong state, or a race that a retry would settle",
        BodyTooLarge => "the body has more than 64 KiB, or than the operation states",
        RateLimited { .. } => "too many failed logins from this address; see Retry-After",
        Internal => "a bug",
        Unavailable => "the database is away, or the hashing queue is full; see Retry-After",
    }
}

fn error(code: Code) -> Error {
    Error::new(code, cause(code))
}

/// The reply of one status. Its codes are a list for people, an extension for programs, and an example each.
fn response(mut refusals: Vec<Refusal>) -> Value {
    refusals.sort_by_key(Refusal::error_code);
    let lines = refusals.iter().map(|refusal| format!("- `{}`: {}", refusal.error_code(), refusal.error));
    let examples = refusals.iter().map(|refusal| (refusal.error_code().to_owned(), json!({"value": refusal.body()})));
    json!({
        "description": lines.collect::<Vec<_>>().join("\n"),
        "x-error-codes": refusals.iter().map(Refusal::error_code).collect::<Vec<_>>(),
        "content": {"application/json": {
            "schema": {"$ref": "#/components/schemas/ErrorBody"},
            "examples": examples.collect::<Map<_, _>>(),
        }},
    })
}

pub fn shared_responses() -> Map<String, Value> {
    let refusals = |codes: &[Code]| codes.iter().map(|code| error(*code).into()).collect();
    SHARED.iter().map(|(name, codes)| ((*name).to_owned(), response(refusals(codes)))).collect()
}

pub fn add(method: &str, operation: &mut Value, shared: &Map<String, Value>) {
    let id = operation["operationId"].as_str().unwrap_or_default();
    let refuse = if id.starts_with("keystone") { Refusal::in_keystone_style } else { Refusal::from };
    let mut by_status: BTreeMap<u16, Vec<Refusal>> = BTreeMap::new();
    for refusal in [derived_codes(method, operation), own_codes(id)].concat().into_iter().map(error).map(refuse) {
        by_status.entry(refusal.status_code().as_u16()).or_default().push(refusal);
    }
    for (status, refusals) in by_status {
        let response = response(refusals);
        operation["responses"][status.to_string()] = match shared.iter().find(|(_, other)| **other == response) {
            _ if method == "head" => json!({"description": response["description"]}),
            Some((name, _)) => json!({"$ref": format!("#/components/responses/{name}")}),
            None => response,
        };
    }
}
