//! PBKDF2 hashes, as the PHC string format, Passlib and Django write them.

use ::hmac::Mac;
use base64::{Engine, engine::general_purpose::STANDARD_NO_PAD_INDIFFERENT as BASE64};
use pbkdf2::pbkdf2_hmac;
use sha1::Sha1;
use sha2::{Sha256, Sha512};

use crate::crypto::hmac;

#[derive(Clone, Copy)]
pub enum Digest {
    Sha1,
    Sha256,
    Sha512,
}

pub struct Pbkdf2 {
    pub digest: Digest,
    rounds: u32,
    salt: Vec<u8>,
    key: Vec<u8>,
}

/// In bytes. Wrong passwords would match a short key.
const KEY_LENGTHS: std::ops::RangeInclusive<usize> = 16..=128;
const LONGEST_SALT: usize = 1024;

pub fn is_pbkdf2(text: &str) -> bool {
    text.starts_with("$pbkdf2") || text.starts_with("pbkdf2_sha")
}

impl Pbkdf2 {
    pub fn parse(text: &str) -> Option<Self> {
        let parts: Vec<_> = text.strip_prefix('$').unwrap_or(text).split('$').collect();
        let [scheme, rounds, salt, key] = parts[..] else { return None };
        let digest = match scheme {
            "pbkdf2" | "pbkdf2-sha1" | "pbkdf2_sha1" => Digest::Sha1,
            "pbkdf2-sha256" | "pbkdf2_sha256" => Digest::Sha256,
            "pbkdf2-sha512" => Digest::Sha512,
            _ => return None,
        };
        // Passlib writes a dot for the plus.
        let decode = |text: &str| BASE64.decode(text.replace('.', "+")).ok();
        // Django's salt is the text itself.
        let salt = if text.starts_with('$') { decode(salt)? } else { salt.into() };
        let key = decode(key)?;
        let rounds = rounds.strip_suffix(&format!(",l={}", key.len())).unwrap_or(rounds);
        let rounds = rounds.strip_prefix("i=").unwrap_or(rounds).parse().ok()?;
        let is_sound = rounds > 0 && KEY_LENGTHS.contains(&key.len()) && salt.len() <= LONGEST_SALT;
        is_sound.then_some(Self { digest, rounds, salt, key })
    }

    /// All rounds are run for each digest's length of the key.
    pub fn work(&self) -> u64 {
        let block = match self.digest {
            Digest::Sha1 => 20,
            Digest::Sha256 => 32,
            Digest::Sha512 => 64,
        };
        u64::from(self.rounds) * self.key.len().div_ceil(block) as u64
    }

    pub fn matches(&self, password: &str) -> bool {
        let derive = match self.digest {
            Digest::Sha1 => pbkdf2_hmac::<Sha1>,
            Digest::Sha256 => pbkdf2_hmac::<Sha256>,
            Digest::Sha512 => pbkdf2_hmac::<Sha512>,
        };
        let mut key = vec![0; self.key.len()];
        derive(password.as_bytes(), &self.salt, self.rounds, &mut key);
        // MACs compare in constant time.
        hmac(&self.salt, &key).finalize() == hmac(&self.salt, &self.key).finalize()
    }
}
