//! Secrets drawn from the thread's cryptographic generator.

use rand::{
    distr::{Alphanumeric, SampleString},
    rng,
};
use secrecy::{ExposeSecret, SecretString};
use sha2::{Digest, Sha256};

use crate::model::credentials::tokens::{SecretKind, TokenDigest};

/// Letters and digits only, which survive any shell, header or URL.
fn text(length: usize) -> String {
    Alphanumeric.sample_string(&mut rng(), length)
}

/// 256 bits.
pub fn token() -> SecretString {
    text(43).into()
}

/// With its digest.
pub fn token_of_kind(kind: SecretKind) -> (SecretString, TokenDigest) {
    let token = kind.prefix().to_owned() + token().expose_secret();
    let digest = digest(token.as_bytes());
    (token.into(), digest)
}

pub fn digest(token: &[u8]) -> TokenDigest {
    TokenDigest(Sha256::digest(token).into())
}

/// The public and the secret half, in the cloud's lengths.
pub fn access_key() -> (String, SecretString) {
    (text(20).to_ascii_uppercase(), text(40).into())
}

/// A password of at least 20 characters that has all four kinds and no character twice in a row, and so
/// meets any policy.
pub fn password(least: u32) -> SecretString {
    let kinds = [u8::is_ascii_uppercase, u8::is_ascii_lowercase, u8::is_ascii_digit];
    let length = least.max(20) as usize;
    loop {
        let password = format!("{}-{}", text(length / 2), text(length - length / 2 - 1));
        let bytes = password.as_bytes();
        if kinds.iter().all(|kind| bytes.iter().any(kind)) && bytes.windows(2).all(|pair| pair[0] != pair[1]) {
            return password.into();
        }
    }
}
