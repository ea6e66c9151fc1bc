//! The JWK set of an OpenID Connect provider.

use std::collections::BTreeSet;

use base64::{Engine, engine::general_purpose::URL_SAFE_NO_PAD};
use jsonwebtoken::{Algorithm, DecodingKey};
use serde_json::{Map, Value};

use super::{MOST_KEYS, fingerprint, is_usable_rsa_key};
use crate::model::{
    error::{Code, Error, Result},
    text::check_length,
};

const FIELD: &str = "signing_key";
const LONGEST: usize = 30_000;
const SECRET_MEMBERS: [&str; 8] = ["d", "p", "q", "dp", "dq", "qi", "oth", "k"];
const RSA_ALGORITHMS: [Algorithm; 6] =
    [Algorithm::RS256, Algorithm::RS384, Algorithm::RS512, Algorithm::PS256, Algorithm::PS384, Algorithm::PS512];

type Jwk = Map<String, Value>;

/// The keys of a set that can verify an ID token. The others are skipped.
pub struct KeySet {
    pub(super) keys: Vec<Key>,
}

pub(super) struct Key {
    pub id: Option<String>,
    /// Those that fit its type, and its `alg` if it has one.
    pub algorithms: Vec<Algorithm>,
    pub public: DecodingKey,
    fingerprint: String,
}

impl KeySet {
    pub fn read(signing_key: &str) -> Result<Self> {
        check_length(Code::InvalidValue, FIELD, signing_key, 1..=LONGEST)?;
        let set: Value = serde_json::from_str(signing_key)
            .map_err(|error| Error::invalid(FIELD, format_args!("is not JSON: {error}")))?;
        let keys: Vec<&Jwk> = set
            .get("keys")
            .and_then(|keys| keys.as_array()?.iter().map(Value::as_object).collect())
            .ok_or_else(|| Error::invalid(FIELD, r#"must be a JWK set: {"keys": [{"kty": …}]}"#))?;
        if keys.len() > MOST_KEYS {
            return Err(Error::invalid(FIELD, format_args!("must have at most {MOST_KEYS} keys, not {}", keys.len())));
        }
        if keys.iter().any(|key| is_secret(key)) {
            return Err(Error::invalid(FIELD, "has a private or symmetric key; give public keys only"));
        }
        Ok(Self { keys: keys.into_iter().filter_map(Key::read).collect() })
    }

    /// Of the numbers alone, so a key is the same under a new `kid`.
    pub fn fingerprints(&self) -> BTreeSet<String> {
        self.keys.iter().map(|key| key.fingerprint.clone()).collect()
    }
}

impl Key {
    fn read(jwk: &Jwk) -> Option<Self> {
        let may_verify = |operations: &Value| operations.as_array().is_some_and(|all| all.contains(&"verify".into()));
        if jwk.get("use").is_some_and(|purpose| purpose != "sig") || !jwk.get("key_ops").is_none_or(may_verify) {
            return None;
        }
        let mut key = match (text(jwk, "kty")?, text(jwk, "crv")) {
            ("RSA", _) => Self::rsa(jwk)?,
            ("EC", Some("P-256")) => Self::elliptic(jwk, Algorithm::ES256)?,
            ("EC", Some("P-384")) => Self::elliptic(jwk, Algorithm::ES384)?,
            _ => return None,
        };
        if let Some(named) = jwk.get("alg") {
            let named = algorithm(named.as_str()?)?;
            key.algorithms.retain(|algorithm| *algorithm == named);
        }
        key.id = text(jwk, "kid").map(str::to_owned);
        (!key.algorithms.is_empty()).then_some(key)
    }

    fn rsa(jwk: &Jwk) -> Option<Self> {
        // Java writes a zero first.
        let number = |name| Some(bytes(jwk, name)?.into_iter().skip_while(|byte| *byte == 0).collect::<Vec<_>>());
        let (modulus, exponent) = (number("n")?, number("e")?);
        is_usable_rsa_key(&modulus, &exponent).then(|| Self {
            id: None,
            algorithms: RSA_ALGORITHMS.to_vec(),
            public: DecodingKey::from_rsa_raw_components(&modulus, &exponent),
            fingerprint: fingerprint(format!("{}.{}", hex::encode(&modulus), hex::encode(&exponent)).as_bytes()),
        })
    }

    fn elliptic(jwk: &Jwk, algorithm: Algorithm) -> Option<Self> {
        const UNCOMPRESSED: u8 = 4;
        let point = [vec![UNCOMPRESSED], bytes(jwk, "x")?, bytes(jwk, "y")?].concat();
        let public = DecodingKey::from_ec_der(&point);
        // An error, as against a signature that does not match, means that the point is not on the curve.
        jsonwebtoken::crypto::verify("", b"", &public, algorithm).ok()?;
        Some(Self { id: None, algorithms: vec![algorithm], public, fingerprint: fingerprint(&point) })
    }
}

/// The algorithm of that name, if we accept it.
pub(super) fn algorithm(name: &str) -> Option<Algorithm> {
    let is_accepted =
        |known: &Algorithm| RSA_ALGORITHMS.contains(known) || matches!(known, Algorithm::ES256 | Algorithm::ES384);
    name.parse().ok().filter(is_accepted)
}

fn is_secret(jwk: &Jwk) -> bool {
    text(jwk, "kty") == Some("oct") || SECRET_MEMBERS.iter().any(|member| jwk.contains_key(*member))
}

fn text<'a>(jwk: &'a Jwk, name: &str) -> Option<&'a str> {
    jwk.get(name)?.as_str()
}

fn bytes(jwk: &Jwk, name: &str) -> Option<Vec<u8>> {
    URL_SAFE_NO_PAD.decode(text(jwk, name)?.trim_end_matches('=')).ok()
}
