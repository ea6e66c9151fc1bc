//! `SDK-HMAC-SHA256` request signatures. Two schemes share that name: the Huawei SDKs' (`Access=`), and
//! the Go SDK's (`Credential=`), which adds a scope and derives its key from it.

mod canonical;
#[cfg(test)]
mod tests;

use chrono::{NaiveDateTime, TimeDelta};
use hmac::Mac;
use sha2::{Digest, Sha256};

use super::{derive_key, hmac};
use crate::model::{
    clock::Time,
    error::{Code, Error, Result},
};

const ALGORITHM: &str = "SDK-HMAC-SHA256";
const CLOCK_SKEW: TimeDelta = TimeDelta::minutes(15);

/// A request as it came over the wire.
pub struct SignedRequest<'a> {
    pub method: &'a str,
    pub path: &'a str,
    pub query: &'a str,
    /// With names in lower case.
    pub headers: Vec<(&'a str, &'a [u8])>,
    pub body: &'a [u8],
}

impl<'a> SignedRequest<'a> {
    /// A header that is sent twice is refused: the signature and the server might read different ones.
    pub fn header(&self, name: &str) -> Result<Option<&'a str>> {
        let mut values = self.headers.iter().filter(|(key, _)| *key == name).map(|(_, value)| *value);
        let value = values.next().map(str::from_utf8).transpose();
        match (value, values.next()) {
            (Ok(value), None) => Ok(value),
            _ => Err(refusal(format!("the {name} header must be sent once, in UTF-8"))),
        }
    }
}

/// An `Authorization` header whose form and date are in order.
pub struct Signature<'a> {
    pub access: &'a str,
    /// `date/region/service/sdk_request`, in the Go SDK's scheme.
    scope: Option<&'a str>,
    signed_headers: &'a str,
    date: &'a str,
    value: Vec<u8>,
}

impl<'a> Signature<'a> {
    pub fn read(request: &SignedRequest<'a>, now: Time) -> Result<Self> {
        let header = request.header("authorization")?.unwrap_or_default();
        let fields = header.strip_prefix(ALGORITHM).and_then(|rest| rest.strip_prefix(' '));
        let fields = fields.ok_or_else(|| refusal(format!("the only supported algorithm is {ALGORITHM}")))?;
        let field = |name: &str| fields.split(',').find_map(|field| field.trim().strip_prefix(name)?.strip_prefix('='));
        let lacks = |name: &str| refusal(format!("the Authorization header lacks a well-formed {name}"));

        let (access, scope) = match field("Credential").and_then(|credential| credential.split_once('/')) {
            Some((access, scope)) => (access, Some(scope)),
            None => (field("Access").ok_or_else(|| lacks("Access or Credential"))?, None),
        };
        let signed_headers = field("SignedHeaders").ok_or_else(|| lacks("SignedHeaders"))?;
        let value = field("Signature").and_then(|text| hex::decode(text).ok()).ok_or_else(|| lacks("Signature"))?;
        let date = request.header("x-sdk-date")?.ok_or_else(|| refusal("the X-Sdk-Date header is missing"))?;
        check_date(date, now)?;
        if request.header("x-sdk-content-sha256")? == Some("UNSIGNED-PAYLOAD") && !request.body.is_empty() {
            return Err(refusal("the body must be signed: UNSIGNED-PAYLOAD is not accepted"));
        }
        Ok(Self { access, scope, signed_headers, date, value })
    }

    pub fn verify(&self, request: &SignedRequest, secret: &[u8]) -> Result<()> {
        let (key, scope_line, forms) = match self.scope {
            None => (secret.to_vec(), String::new(), canonical::huawei(request, self.signed_headers)?),
            Some(scope) => {
                let root = [b"SDK", secret].concat();
                let key = scope.split('/').fold(root, |key, part| derive_key(&key, part.as_bytes()).to_vec());
                (key, format!("{scope}\n"), canonical::go(request, self.signed_headers)?)
            }
        };
        let matches = |form: &String| {
            let signed = format!("{ALGORITHM}\n{}\n{scope_line}{}", self.date, sha256(form.as_bytes()));
            // Compares in constant time.
            hmac(&key, signed.as_bytes()).verify_slice(&self.value).is_ok()
        };
        if forms.iter().any(matches) {
            return Ok(());
        }
        Err(refusal("the signature does not match: check the secret key, and that no proxy changes the request"))
    }
}

fn check_date(date: &str, now: Time) -> Result<()> {
    const FORMAT: &str = "%Y%m%dT%H%M%SZ";
    let signed_at = NaiveDateTime::parse_from_str(date, FORMAT)
        .map_err(|_| refusal("X-Sdk-Date must look like 20270101T120000Z"))?;
    if (now - signed_at.and_utc()).abs() > CLOCK_SKEW {
        let now = now.naive_utc().format(FORMAT);
        return Err(refusal(format!("X-Sdk-Date is more than 15 minutes from the server's time, {now}")));
    }
    Ok(())
}

fn sha256(bytes: &[u8]) -> String {
    hex::encode(Sha256::digest(bytes))
}

pub fn refusal(check: impl Into<String>) -> Error {
    Error::new(Code::BadSignature, check)
}
