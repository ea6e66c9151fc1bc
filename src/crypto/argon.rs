//! Argon2id in memory that is reused from one hash to the next.

use argon2::{
    Algorithm, Argon2, Block, Params, Version,
    password_hash::phc::{self, Output, ParamsString, Salt},
};
use secrecy::ExposeSecret;

use super::imported;
use crate::model::{
    credentials::passwords::{Password, PasswordHash},
    error::{Error, Result},
};

/// glibc hands a freed allocation back to the system for certain only above 32 MiB. Blocks that are never
/// touched cost nothing.
const LEAST_CAPACITY: usize = 33 * 1024;

pub struct Argon {
    params: Params,
    memory: Vec<Block>,
}

impl Argon {
    pub fn new(params: Params) -> Self {
        Self { params, memory: Vec::new() }
    }

    pub fn hash(&mut self, password: &Password) -> Result<PasswordHash> {
        let salt = Salt::new(&rand::random::<[u8; 16]>()).map_err(Error::internal)?;
        let (algorithm, version) = (Algorithm::Argon2id, Version::V0x13);
        let argon2 = Argon2::new(algorithm, version, self.params.clone());
        let output = self.run(&argon2, password.normalized().expose_secret(), &salt)?;
        let hash = phc::PasswordHash {
            algorithm: algorithm.ident(),
            version: Some(version.into()),
            params: ParamsString::try_from(&self.params).map_err(Error::internal)?,
            salt: Some(salt),
            hash: Some(output),
        };
        Ok(PasswordHash::stored(hash.to_string()))
    }

    pub fn verify(&mut self, password: &Password, hash: &PasswordHash) -> Result<bool> {
        let portable = hash.portable();
        if let Some(matches) = imported::verify(password, portable.expose()) {
            return matches;
        }
        let parsed =
            Parsed::new(portable.expose()).ok_or_else(|| Error::internal("a stored password hash is damaged"))?;
        let argon2 = Argon2::new(parsed.algorithm, parsed.version, parsed.params);
        // Outputs compare in constant time.
        let mut matches = |text: &str| self.run(&argon2, text, &parsed.salt).map(|output| output == parsed.output);
        let (typed, normalized) = (password.as_typed(), password.normalized());
        // An imported hash is of the password as typed, unless it comes from another iamd.
        let may_be_as_typed = hash.is_imported() && typed != normalized.expose_secret();
        Ok((may_be_as_typed && matches(typed)?) || matches(normalized.expose_secret())?)
    }

    /// Whether `hash`, which `password` matches, should give way to a new hash of that password: it cost less, or
    /// was not made here. One that checked only a part stays, or a typo in the rest would become the password.
    pub fn should_replace(&self, hash: &PasswordHash, password: &Password) -> bool {
        if imported::checks_in_part(password, hash.portable().expose()) {
            return false;
        }
        hash.is_imported()
            || Parsed::new(hash.expose()).is_none_or(|parsed| {
                parsed.algorithm != Algorithm::Argon2id
                    || parsed.params.m_cost() < self.params.m_cost()
                    || parsed.params.t_cost() < self.params.t_cost()
            })
    }

    pub fn release_memory(&mut self) {
        self.memory = Vec::new();
    }

    fn run(&mut self, argon2: &Argon2, password: &str, salt: &[u8]) -> Result<Output> {
        let blocks = argon2.params().block_count();
        if self.memory.len() < blocks {
            self.memory = Vec::with_capacity(blocks.max(LEAST_CAPACITY));
            self.memory.resize(blocks, Block::new());
        }
        let mut output = vec![0; argon2.params().output_len().unwrap_or(Params::DEFAULT_OUTPUT_LEN)];
        argon2
            .hash_password_into_with_memory(password.as_bytes(), salt, &mut output, &mut self.memory)
            .map_err(Error::internal)?;
        Output::new(&output).map_err(Error::internal)
    }
}

pub(super) struct Parsed {
    algorithm: Algorithm,
    version: Version,
    pub params: Params,
    salt: Salt,
    output: Output,
}

impl Parsed {
    pub fn new(text: &str) -> Option<Self> {
        let phc = phc::PasswordHash::new(text).ok()?;
        Some(Self {
            algorithm: phc.algorithm.as_str().parse().ok()?,
            version: phc.version.map_or(Ok(Version::V0x10), Version::try_from).ok()?,
            params: Params::try_from(&phc).ok()?,
            salt: phc.salt?,
            output: phc.hash?,
        })
    }
}

#[cfg(test)]
mod tests {
    use argon2::PasswordVerifier;
    use secrecy::SecretString;

    use super::*;

    #[test]
    fn hashes_are_standard_whatever_the_memory_held_before() {
        let password = |text: &str| Password::from(SecretString::from(text));
        let mut argon = Argon::new(Params::new(64, 2, 1, None).unwrap());
        let earlier = argon.hash(&password("earlier")).unwrap();

        let hash = argon.hash(&password("later")).unwrap();

        assert!(hash.expose().starts_with("$argon2id$v=19$m=64,t=2,p=1$"));
        let standard = phc::PasswordHash::new(hash.expose()).unwrap();
        assert!(Argon2::default().verify_password(b"later", &standard).is_ok());
        assert!(argon.verify(&password("earlier"), &earlier).unwrap());
        assert!(!argon.verify(&password("later"), &earlier).unwrap());
    }
}
