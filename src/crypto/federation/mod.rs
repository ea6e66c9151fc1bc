//! Checks what identity providers sign: ID tokens and SAML responses.
//!
//! Nothing here does I/O. A refusal names the check that failed, and quotes input only after its signature has been
//! verified, so it is fit for the audit trail.

mod claims;
mod id_token;
mod key_set;
mod saml;

use std::ops::RangeInclusive;

use chrono::TimeDelta;
pub use claims::Claims;
pub use id_token::ExpectedIdToken;
pub use key_set::KeySet;
pub use saml::{AuthnRequest, ExpectedAssertion, Metadata, SamlResponse, ServiceProvider};
use sha2::{Digest, Sha256};

use crate::model::error::{Code, Error, Result};

/// How far a provider's clock may be from ours.
const SKEW: TimeDelta = TimeDelta::seconds(60);
const MOST_KEYS: usize = 32;
const RSA_BITS: RangeInclusive<usize> = 2048..=8192;
/// The upper end is the `rsa` crate's.
const RSA_EXPONENTS: RangeInclusive<u64> = 3..=(1 << 33) - 1;

fn refusal(message: impl Into<String>) -> Error {
    Error::new(Code::BadAssertion, message)
}

fn require(holds: bool, otherwise: &str) -> Result<()> {
    if holds { Ok(()) } else { Err(refusal(otherwise)) }
}

/// A signed value as a message shows it: escaped, and cut short.
fn quoted(value: &str) -> String {
    format!("{:?}", value.chars().take(255).collect::<String>())
}

fn fingerprint(public_key: &[u8]) -> String {
    hex::encode(Sha256::digest(public_key))
}

/// Both numbers are big-endian, with no leading zero.
fn is_usable_rsa_key(modulus: &[u8], exponent: &[u8]) -> bool {
    let bits = modulus.first().map_or(0, |first| modulus.len() * 8 - first.leading_zeros() as usize);
    let is_odd = |number: &[u8]| number.last().is_some_and(|last| last % 2 == 1);
    let small_exponent = exponent.iter().try_fold(0u64, |sum, byte| Some(sum.checked_mul(256)? + u64::from(*byte)));
    RSA_BITS.contains(&bits)
        && is_odd(modulus)
        && is_odd(exponent)
        && small_exponent.is_some_and(|exponent| RSA_EXPONENTS.contains(&exponent))
}
