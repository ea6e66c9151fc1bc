//! The checks on an OpenID Connect ID token.
//!
//! `jsonwebtoken` verifies the signature. Its checks of claims are not used, since they read the wall clock.

use base64::{Engine, engine::general_purpose::URL_SAFE_NO_PAD};
use jsonwebtoken::Algorithm;
use serde_json::{Map, Value};

use super::{
    Claims, KeySet, SKEW,
    claims::{Attribute, is_one_line},
    key_set::{self, Key},
    quoted, refusal, require,
};
use crate::model::{clock::Time, error::Result};

const MOST_BYTES: usize = 32 << 10;
const LONGEST_SUBJECT: usize = 255;
const PARTS_IF_ENCRYPTED: usize = 5;

type Object = Map<String, Value>;

pub struct ExpectedIdToken<'a> {
    pub issuer: &'a str,
    pub client_id: &'a str,
    /// Only a sign-in to the console has one.
    pub nonce: Option<&'a str>,
}

impl KeySet {
    pub fn check(&self, id_token: &str, expected: &ExpectedIdToken<'_>, now: Time) -> Result<Claims> {
        let claims = self.verified_claims(id_token)?;
        check_issuer(&claims, expected.issuer)?;
        check_audience(&claims, expected.client_id)?;
        check_times(&claims, now)?;
        require(
            expected.nonce.is_none_or(|nonce| text(&claims, "nonce") == Some(nonce)),
            "the ID token's nonce is not that of this sign-in",
        )?;
        let subject = text(&claims, "sub")
            .filter(|subject| is_one_line(subject, LONGEST_SUBJECT))
            .ok_or_else(|| refusal("the ID token's sub must have 1 to 255 characters, and no control character"))?;
        let attributes =
            claims.iter().map(|(name, claim)| Attribute { name, friendly_name: None, values: texts(claim) });
        Claims::new(subject.to_owned(), attributes.collect())
    }

    fn verified_claims(&self, id_token: &str) -> Result<Object> {
        require(id_token.len() <= MOST_BYTES, "the ID token exceeds 32 KiB")?;
        let parts: Vec<_> = id_token.split('.').collect();
        require(parts.len() != PARTS_IF_ENCRYPTED, "the ID token is encrypted; have the provider only sign it")?;
        let [header, payload, signature] = parts[..] else {
            return Err(refusal("the ID token is not a JWT of three parts; is it an access token?"));
        };
        let (algorithm, keys) = self.keys_for(&decode(header, "header")?)?;
        let signed = format!("{header}.{payload}");
        let verifies = |key: &Key| {
            matches!(jsonwebtoken::crypto::verify(signature, signed.as_bytes(), &key.public, algorithm), Ok(true))
        };
        require(keys.into_iter().any(verifies), "the ID token's signature does not verify with a key of signing_key")?;
        decode(payload, "payload")
    }

    /// The header only chooses among our keys. Any key or address that it brings is ignored.
    fn keys_for(&self, header: &Object) -> Result<(Algorithm, Vec<&Key>)> {
        let algorithm = text(header, "alg").and_then(key_set::algorithm).ok_or_else(|| {
            refusal("the ID token's alg must be RS256, RS384, RS512, PS256, PS384, PS512, ES256 or ES384")
        })?;
        require(!header.contains_key("crit"), "the ID token's header has crit, and no extension is supported")?;
        let is_jwt = |kind: &Value| kind.as_str().is_some_and(|kind| kind.eq_ignore_ascii_case("JWT"));
        require(header.get("typ").is_none_or(is_jwt), "the ID token's typ is not JWT; is it an access token?")?;

        require(!self.keys.is_empty(), "the provider's signing_key has no usable key")?;
        let mut keys: Vec<_> = self.keys.iter().collect();
        if let Some(wanted) = header.get("kid") {
            keys.retain(|key| key.id.as_deref().is_none_or(|id| wanted == id));
            require(!keys.is_empty(), "the ID token's kid names no usable key of signing_key; were keys rotated?")?;
        }
        keys.retain(|key| key.algorithms.contains(&algorithm));
        require(!keys.is_empty(), "the ID token's alg does not fit the key")?;
        Ok((algorithm, keys))
    }
}

fn decode(part: &str, name: &str) -> Result<Object> {
    let object = URL_SAFE_NO_PAD.decode(part).ok().and_then(|json| serde_json::from_slice(&json).ok());
    object.ok_or_else(|| refusal(format!("the ID token's {name} is not a JSON object in base64url")))
}

fn check_issuer(claims: &Object, idp_url: &str) -> Result<()> {
    match text(claims, "iss") {
        Some(issuer) if issuer == idp_url => Ok(()),
        Some(issuer) => {
            Err(refusal(format!("the ID token's iss is {}, but idp_url is {}", quoted(issuer), quoted(idp_url))))
        }
        None => Err(refusal("the ID token has no iss")),
    }
}

fn check_audience(claims: &Object, client_id: &str) -> Result<()> {
    let audiences = claims.get("aud").map(each).unwrap_or_default();
    if !audiences.iter().any(|audience| audience == client_id) {
        return Err(refusal(format!("the ID token's aud does not name the client_id {}", quoted(client_id))));
    }
    require(
        audiences.len() == 1 || text(claims, "azp") == Some(client_id),
        "the ID token has several audiences, so its azp must be the client_id",
    )
}

fn check_times(claims: &Object, now: Time) -> Result<()> {
    let time = |name: &str| {
        let seconds = claims.get(name).and_then(Value::as_f64);
        seconds.ok_or_else(|| refusal(format!("the ID token needs {name}, as a number of seconds")))
    };
    let seconds = |time: Time| time.timestamp_micros() as f64 / 1e6;
    require(time("exp")? > seconds(now - SKEW), "the ID token has expired: its exp is in the past")?;
    require(time("iat")? <= seconds(now + SKEW), "the ID token's iat is in the future; check the clocks")?;
    require(
        !claims.contains_key("nbf") || time("nbf")? <= seconds(now + SKEW),
        "the ID token's nbf is in the future; check the clocks",
    )
}

fn text<'a>(object: &'a Object, name: &str) -> Option<&'a str> {
    object.get(name)?.as_str()
}

fn each(claim: &Value) -> &[Value] {
    claim.as_array().map_or(std::slice::from_ref(claim), Vec::as_slice)
}

fn texts(claim: &Value) -> Vec<String> {
    let as_text = |value: &Value| match value {
        Value::String(text) => Some(text.clone()),
        Value::Number(_) | Value::Bool(_) => Some(value.to_string()),
        Value::Null | Value::Array(_) | Value::Object(_) => None,
    };
    each(claim).iter().filter_map(as_text).collect()
}
