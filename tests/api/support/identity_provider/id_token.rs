use base64::{Engine, engine::general_purpose::URL_SAFE_NO_PAD};
use chrono::{DateTime, Utc};
use serde_json::{Value, json};

use super::{CLIENT_ID, ISSUER, Key};

/// The value of `signing_key`.
pub fn key_set(keys: &[Key]) -> String {
    json!({"keys": keys.iter().map(|key| key.jwk()).collect::<Vec<_>>()}).to_string()
}

/// Members that are null are left out.
#[derive(Clone)]
pub struct IdToken {
    header: Value,
    claims: Value,
}

impl IdToken {
    /// Good for an hour.
    pub fn new(subject: &str, now: DateTime<Utc>) -> Self {
        let now = now.timestamp();
        let claims = json!({"iss": ISSUER, "aud": CLIENT_ID, "sub": subject, "iat": now, "exp": now + 3600});
        Self { header: json!({"typ": "JWT"}), claims }
    }

    pub fn claim(mut self, name: &str, value: Value) -> Self {
        self.claims[name] = value;
        self
    }

    pub fn header(mut self, name: &str, value: Value) -> Self {
        self.header[name] = value;
        self
    }

    /// With the key's `kid` and `alg`, unless they were set.
    pub fn signed(&self, key: Key) -> String {
        let mut token = self.clone();
        let header = token.header.as_object_mut().unwrap();
        header.entry("kid").or_insert(key.id().into());
        header.entry("alg").or_insert(key.algorithm().into());
        token.signed_by(|message| key.sign(token.header["alg"].as_str().unwrap_or_default(), message))
    }

    pub fn signed_by(&self, sign: impl Fn(&[u8]) -> Vec<u8>) -> String {
        let encode = |part: &Value| {
            let mut members = part.as_object().unwrap().clone();
            members.retain(|_, value| !value.is_null());
            URL_SAFE_NO_PAD.encode(Value::from(members).to_string())
        };
        let message = format!("{}.{}", encode(&self.header), encode(&self.claims));
        format!("{message}.{}", URL_SAFE_NO_PAD.encode(sign(message.as_bytes())))
    }
}
