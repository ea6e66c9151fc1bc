//! Secrets that must be read back are sealed with a key that is kept outside the database.
//!
//! A sealed value is the key's 8-byte id, a 24-byte nonce, and the XChaCha20-Poly1305 ciphertext.

use chacha20poly1305::{
    KeyInit, XChaCha20Poly1305,
    aead::{Aead, Payload},
};
use secrecy::{ExposeSecret, SecretBox, SecretSlice, SecretString};
use uuid::Uuid;

use super::derive_key;
use crate::model::error::{Error, Result};

pub struct SealingKey {
    id: [u8; 8],
    cipher: XChaCha20Poly1305,
    digest_key: SecretBox<[u8; 32]>,
}

impl SealingKey {
    pub fn new(secret: &SecretString) -> Self {
        let derive = |purpose: &str| derive_key(secret.expose_secret().as_bytes(), purpose.as_bytes());
        let fingerprint = derive("iamd key id");
        Self {
            id: std::array::from_fn(|index| fingerprint[index]),
            cipher: XChaCha20Poly1305::new(&derive("iamd sealing").into()),
            digest_key: SecretBox::new(Box::new(derive("iamd digests"))),
        }
    }

    pub fn id(&self) -> &[u8] {
        &self.id
    }

    /// The value opens only with the same `context`, which names its row.
    pub fn seal(&self, secret: &[u8], context: &str) -> Result<Vec<u8>> {
        let nonce: [u8; 24] = rand::random();
        let payload = Payload { msg: secret, aad: context.as_bytes() };
        let ciphertext = self.cipher.encrypt(&nonce.into(), payload).map_err(Error::internal)?;
        Ok([&self.id[..], &nonce, &ciphertext].concat())
    }

    pub fn open(&self, sealed: &[u8], context: &str) -> Result<SecretSlice<u8>> {
        let opened = || {
            let (nonce, ciphertext) = sealed.strip_prefix(&self.id)?.split_first_chunk::<24>()?;
            self.cipher.decrypt(&(*nonce).into(), Payload { msg: ciphertext, aad: context.as_bytes() }).ok()
        };
        opened().map(Into::into).ok_or_else(|| Error::internal(format!("{context} was not sealed with this key")))
    }

    /// A digest that cannot be guessed at with the database alone.
    pub fn digest(&self, text: &str) -> Uuid {
        let digest = self.derive(text.as_bytes());
        Uuid::from_bytes(std::array::from_fn(|index| digest[index]))
    }

    /// A secret that is the same on every node for the same `input`.
    pub fn derive(&self, input: &[u8]) -> [u8; 32] {
        derive_key(self.digest_key.expose_secret(), input)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_sealed_value_opens_only_whole_with_its_key_and_in_its_row() {
        let key = SealingKey::new(&"one".into());
        let sealed = key.seal(b"secret", "row 1").unwrap();

        assert_eq!(key.open(&sealed, "row 1").unwrap().expose_secret(), b"secret");
        assert!(key.open(&sealed, "row 2").is_err());
        assert!(SealingKey::new(&"two".into()).open(&sealed, "row 1").is_err());
        for length in 0..sealed.len() {
            assert!(key.open(&sealed[..length], "row 1").is_err());
        }
    }
}
