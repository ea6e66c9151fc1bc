//! A client's side of `SDK-HMAC-SHA256`. It shares no code with the server's.

use chrono::{DateTime, Utc};
use hmac::{Hmac, KeyInit, Mac};
use sha2::{Digest, Sha256};

use super::client::Request;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Scheme {
    /// The Huawei SDKs: `Access=`.
    Huawei,
    /// The Go SDK and the Terraform provider: `Credential=`, with a scope and a derived key.
    Go,
}

impl Scheme {
    pub const BOTH: [Self; 2] = [Self::Huawei, Self::Go];
}

#[derive(Clone, Debug)]
pub struct Key {
    pub access: String,
    pub secret: String,
}

impl Key {
    pub fn path(&self) -> String {
        format!("/v3.0/OS-CREDENTIAL/credentials/{}", self.access)
    }

    pub(super) fn sign(&self, request: Request, scheme: Scheme, now: DateTime<Utc>) -> Request {
        let date = now.naive_utc().format("%Y%m%dT%H%M%SZ").to_string();
        let request = request.header("X-Sdk-Date", &date);
        let mut headers = request.headers.clone();
        headers.retain(|(name, _)| scheme == Scheme::Huawei || !["x-domain-id", "x-project-id"].contains(&&**name));
        headers.sort();
        let names = headers.iter().map(|(name, _)| name.as_str()).collect::<Vec<_>>().join(";");
        let lines: String = headers.iter().map(|(name, value)| format!("{name}:{value}\n")).collect();
        let (path, query) = request.path.split_once('?').unwrap_or((&request.path, ""));
        let body = match headers.iter().find(|(name, _)| name == "x-sdk-content-sha256") {
            Some((_, claimed)) => claimed.clone(),
            None => sha256(&request.body),
        };
        let canonical = format!("{}\n{path}/\n{}\n{lines}\n{names}\n{body}", request.method, canonical_query(query));
        let digest = sha256(canonical.as_bytes());

        let (credential, signature) = match scheme {
            Scheme::Huawei => {
                let signature = hmac(self.secret.as_bytes(), &format!("SDK-HMAC-SHA256\n{date}\n{digest}"));
                (format!("Access={}", self.access), signature)
            }
            Scheme::Go => {
                let scope = format!("{}///sdk_request", &date[..8]);
                let key =
                    scope.split('/').fold(format!("SDK{}", self.secret).into_bytes(), |key, part| hmac(&key, part));
                let signature = hmac(&key, &format!("SDK-HMAC-SHA256\n{date}\n{scope}\n{digest}"));
                (format!("Credential={}/{scope}", self.access), signature)
            }
        };
        let signature = hex::encode(signature);
        request.header(
            "Authorization",
            format!("SDK-HMAC-SHA256 {credential}, SignedHeaders={names}, Signature={signature}"),
        )
    }
}

fn canonical_query(query: &str) -> String {
    let escape = |text: &str| -> String {
        let is_plain = |byte: u8| byte.is_ascii_alphanumeric() || b"-_.~".contains(&byte);
        text.bytes().map(|byte| if is_plain(byte) { char::from(byte).into() } else { format!("%{byte:02X}") }).collect()
    };
    let mut pairs: Vec<_> = form_urlencoded::parse(query.as_bytes()).collect();
    pairs.sort();
    pairs.iter().map(|(key, value)| format!("{}={}", escape(key), escape(value))).collect::<Vec<_>>().join("&")
}

fn sha256(bytes: &[u8]) -> String {
    hex::encode(Sha256::digest(bytes))
}

fn hmac(key: &[u8], text: &str) -> Vec<u8> {
    Hmac::<Sha256>::new_from_slice(key).unwrap().chain_update(text).finalize().into_bytes().to_vec()
}
