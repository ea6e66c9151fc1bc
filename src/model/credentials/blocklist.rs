//! Passwords that nobody may choose.

use std::hash::{BuildHasher, RandomState};

use unicode_normalization::UnicodeNormalization;

use crate::model::text::fold;

/// It keeps 8 bytes for each. With a million entries, one password in 10^13 is refused by mistake.
#[derive(Default)]
pub struct Blocklist {
    hasher: RandomState,
    /// In order.
    hashes: Vec<u64>,
}

impl Blocklist {
    /// `read` hands each password to the function that it is given.
    pub fn collect<E>(read: impl FnOnce(&mut dyn FnMut(&str)) -> Result<(), E>) -> Result<Self, E> {
        let mut list = Self::default();
        read(&mut |password| list.hashes.push(list.hash(password)))?;
        list.hashes.sort_unstable();
        list.hashes.dedup();
        list.hashes.shrink_to_fit();
        Ok(list)
    }

    pub fn is_empty(&self) -> bool {
        self.hashes.is_empty()
    }

    /// Case does not count.
    pub fn contains(&self, password: &str) -> bool {
        self.hashes.binary_search(&self.hash(password)).is_ok()
    }

    fn hash(&self, password: &str) -> u64 {
        let folded = if password.is_ascii() { fold(password) } else { fold(&password.nfkc().collect::<String>()) };
        self.hasher.hash_one(folded)
    }
}

impl std::fmt::Debug for Blocklist {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "Blocklist({} entries)", self.hashes.len())
    }
}
