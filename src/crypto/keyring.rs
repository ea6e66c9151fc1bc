//! The sealing keys that a process holds. There is more than one during and after a rotation.

use std::sync::{Arc, PoisonError, RwLock};

use secrecy::SecretSlice;

use super::sealing::SealingKey;
use crate::model::error::{Error, Result};

/// It never forgets a key: a request may have read a value just before that was sealed anew.
#[derive(Default)]
pub struct Keyring(RwLock<Keys>);

#[derive(Default)]
struct Keys {
    all: Vec<Arc<SealingKey>>,
    current: Option<Arc<SealingKey>>,
}

impl Keyring {
    pub fn add(&self, keys: impl IntoIterator<Item = SealingKey>) {
        let all = &mut self.0.write().unwrap_or_else(PoisonError::into_inner).all;
        for key in keys {
            if !all.iter().any(|known| known.id() == key.id()) {
                all.push(Arc::new(key));
            }
        }
    }

    pub fn all(&self) -> Vec<Arc<SealingKey>> {
        self.0.read().unwrap_or_else(PoisonError::into_inner).all.clone()
    }

    /// The key that has this id, or that sealed this value.
    pub fn find(&self, id_or_sealed: &[u8]) -> Option<Arc<SealingKey>> {
        let keys = self.0.read().unwrap_or_else(PoisonError::into_inner);
        keys.all.iter().find(|key| id_or_sealed.starts_with(key.id())).cloned()
    }

    /// If that key is not here, nothing can be sealed.
    pub fn set_current(&self, id: &[u8]) {
        let key = self.find(id);
        self.0.write().unwrap_or_else(PoisonError::into_inner).current = key;
    }

    /// The key with which to seal.
    pub fn current(&self) -> Result<Arc<SealingKey>> {
        let current = self.0.read().unwrap_or_else(PoisonError::into_inner).current.clone();
        current.ok_or_else(|| Error::unavailable("this node does not have the database's sealing key"))
    }

    pub fn open(&self, sealed: &[u8], context: &str) -> Result<SecretSlice<u8>> {
        let key = self.find(sealed);
        key.ok_or_else(|| Error::unavailable(format!("this node does not have the key that sealed {context}")))?
            .open(sealed, context)
    }
}
