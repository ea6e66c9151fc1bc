//! Password hashing, random secrets, request signatures, sealed values, and what identity providers sign.

pub mod argon;
mod fair_queue;
pub mod federation;
pub mod hasher;
pub mod imported;
pub mod keyring;
pub mod random;
pub mod sealing;
pub mod signature;
pub mod totp;

use std::sync::Arc;

use hmac::{Hmac, KeyInit, Mac};
use sha2::Sha256;

#[allow(deprecated, reason = "ring lacks post-quantum key exchange, but sqlx links it, and it builds in seconds")]
pub fn tls_provider() -> Arc<rustls::crypto::CryptoProvider> {
    Arc::new(rustls::crypto::ring::default_provider())
}

fn hmac(key: &[u8], message: &[u8]) -> Hmac<Sha256> {
    #[expect(clippy::expect_used, reason = "HMAC takes a key of any length")]
    Hmac::<Sha256>::new_from_slice(key).expect("any key fits").chain_update(message)
}

fn derive_key(key: &[u8], purpose: &[u8]) -> [u8; 32] {
    hmac(key, purpose).finalize().into_bytes().into()
}
