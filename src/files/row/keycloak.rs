//! The password in the `credentials` of a Keycloak export.

use secrecy::SecretString;
use serde_json::Value;

use crate::model::{
    credentials::passwords::{Password, PasswordHash},
    error::{Error, Result},
};

#[derive(Default)]
pub struct Credential {
    pub hash: Option<PasswordHash>,
    /// Files that are written for Keycloak to import have it in clear.
    pub password: Option<Password>,
    pub is_temporary: bool,
}

pub fn parse(list: &str) -> Result<Credential> {
    let credentials: Vec<Value> = serde_json::from_str(list).map_err(|_| damaged())?;
    if !credentials.iter().all(Value::is_object) {
        return Err(Error::invalid("password_hash", "must be a string"));
    }
    let Some(credential) = credentials.iter().find(|it| it["type"] == "password") else {
        return Ok(Credential::default());
    };
    // These are JSON inside a string. Before Keycloak 8, their members were the credential's own.
    let inner = |key| match &credential[key] {
        Value::String(json) => serde_json::from_str(json).map_err(|_| damaged()),
        Value::Null => Ok(credential.clone()),
        object => Ok(object.clone()),
    };
    let (secret, data) = (inner("secretData")?, inner("credentialData")?);
    let mut found = Credential { is_temporary: credential["temporary"] == true, ..Credential::default() };
    let stored = credential["hashedSaltedValue"].as_str();
    match stored.or(secret["value"].as_str()) {
        Some(value) if stored.is_none() && credential["secretData"].is_null() => {
            found.password = Some(SecretString::from(value).into());
        }
        Some(value) => found.hash = Some(PasswordHash::stored(phc_string(value, &secret["salt"], &data)?)),
        // The admin API lists credentials without their secrets.
        None => {}
    }
    Ok(found)
}

pub fn has_second_factor(list: &str) -> bool {
    [r#""otp""#, r#""totp""#, r#""webauthn"#].iter().any(|kind| list.contains(kind))
}

/// Whether the result is sound, and not too costly, is checked as for any hash.
fn phc_string(hash: &str, salt: &Value, data: &Value) -> Result<String> {
    let parameter = |name: &str, default| data["additionalParameters"][name][0].as_str().unwrap_or(default);
    let rounds = data["hashIterations"].as_u64().ok_or_else(damaged);
    let settings = match data["algorithm"].as_str().unwrap_or_default() {
        "bcrypt" => return Ok(hash.to_owned()),
        algorithm @ ("pbkdf2" | "pbkdf2-sha256" | "pbkdf2-sha512") => format!("{algorithm}$i={}", rounds?),
        "argon2" => {
            let version = match parameter("version", "1.3") {
                "1.3" => 19,
                "1.0" => 16,
                _ => return Err(damaged()),
            };
            let (kind, memory, lanes) =
                (parameter("type", "id"), parameter("memory", "7168"), parameter("parallelism", "1"));
            format!("argon2{kind}$v={version}$m={memory},t={},p={lanes}", rounds?)
        }
        _ => return Err(Error::invalid("password_hash", "must be made with Argon2, PBKDF2 or bcrypt")),
    };
    let salt = salt.as_str().ok_or_else(damaged)?;
    Ok(format!("${settings}${}${}", salt.trim_end_matches('='), hash.trim_end_matches('=')))
}

fn damaged() -> Error {
    Error::invalid("password_hash", "is not a credential as Keycloak writes one")
}
