//! The key that seals this database's secrets: finding it, following it when it changes, and changing it.

mod files;
mod rotation;

use std::{sync::Arc, time::Duration};

use anyhow::ensure;

pub(super) use self::files::keys_at_hand;
pub use self::rotation::{Lost, Rotation};
use super::Iam;
use crate::{crypto::sealing::SealingKey, model::error::Result, store::KeyState};

/// How often a node looks whether the key is changing.
pub const KEY_POLL_INTERVAL: Duration = Duration::from_secs(1);

impl Iam {
    /// The first key that a database meets is its key from then on.
    pub async fn load_sealing_key(&self) -> anyhow::Result<()> {
        let (settings, keyring) = (&self.node.settings, &self.node.keyring);
        let mut db = self.store.quick_db().await?;
        if db.sealing_keys().await?.iter().all(|key| key.state != KeyState::Current) {
            db.adopt_sealing_key(files::obtain_key(settings)?.id()).await?;
        }
        let known = db.sealing_keys().await?;
        let (keys, place) = keys_at_hand(settings)?;
        ensure!(
            !keys.is_empty(),
            "this database's secrets are sealed with a key that is not here; set IAMD_SECRET_KEY to it or restore {place}. \
             If it is lost, run `iamd key reset`"
        );
        keyring.add(keys);
        for key in known.iter().filter(|key| key.state != KeyState::Offered) {
            ensure!(
                keyring.find(&key.id).is_some(),
                "the key in {place} does not match the one that sealed this database's secrets; give every node the same \
                 IAMD_SECRET_KEY, and during a rotation the same IAMD_NEXT_SECRET_KEY"
            );
        }
        known.iter().filter(|key| key.state == KeyState::Current).for_each(|key| keyring.set_current(&key.id));
        Ok(())
    }

    /// Takes up a new key from the settings' files or the data folder, or objects to a rotation if it is in neither.
    pub async fn follow_sealing_keys(&self) -> anyhow::Result<()> {
        let (keyring, mut db) = (&self.node.keyring, self.store.quick_db().await?);
        let mut outcome = Ok(());
        for key in db.sealing_keys().await? {
            if keyring.find(&key.id).is_none() {
                let found = self.node.settings.read_again().and_then(|settings| keys_at_hand(&settings));
                outcome = found.map(|(keys, _)| keyring.add(keys));
            }
            match key.state {
                KeyState::Current => keyring.set_current(&key.id),
                KeyState::Offered if keyring.find(&key.id).is_none() => {
                    db.object_to_sealing_key(&key.id, &self.node.name()).await?;
                }
                KeyState::Offered | KeyState::Retiring => {}
            }
        }
        outcome.and(keyring.current().map(drop).map_err(Into::into))
    }

    pub(super) fn sealing_key(&self) -> Result<Arc<SealingKey>> {
        self.node.keyring.current()
    }
}
