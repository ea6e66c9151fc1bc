//! Changing the sealing key while nodes serve. Every step can be cut short and run again.
//!
//! 1. The new key is offered. A node that does not have it objects, and the offer is withdrawn.
//! 2. It becomes the current key, with which the nodes seal from their next look on.
//! 3. What the old key sealed is sealed anew, in batches.
//! 4. The old key is retired. From then on the database refuses a value that was sealed with it.

use std::{path::PathBuf, time::Duration};

use anyhow::{Result, bail, ensure};
use secrecy::ExposeSecret;
use serde_json::json;
use tokio::time::sleep;

use super::{KEY_POLL_INTERVAL, files};
use crate::{
    crypto::sealing::SealingKey,
    model::{
        audit::{Actor, Event, Origin, Record, Target},
        ids::AccountId,
    },
    service::Iam,
    store::{KeyState, SealedKind, SealedValue},
};

const BATCH: i64 = 500;
/// Long enough for every node to have looked.
const NODES_HAVE_LOOKED: Duration = KEY_POLL_INTERVAL.saturating_mul(3);

pub struct Rotation {
    /// `None` if the next key was the only one in use already, so that there was nothing to do.
    pub resealed: Option<u64>,
    /// Where the old key is kept. `None` if the keys are in the settings.
    pub old_key_file: Option<PathBuf>,
}

/// How many of each were removed with a lost key.
#[derive(Default)]
pub struct Lost {
    pub access_keys: u64,
    pub mfa_devices: u64,
    pub messages: u64,
}

impl Iam {
    /// `report` gets the number of values that are done, and of all.
    pub async fn rotate_sealing_key(&self, report: &dyn Fn(u64, u64)) -> Result<Rotation> {
        self.require_changeable_key()?;
        self.load_sealing_key().await?;
        let next = files::obtain_next_key(&self.node.settings)?;
        let id = next.id().to_vec();
        self.node.keyring.add([next]);
        let mut resealed = self.retire_old_key(report).await?;
        if self.sealing_key()?.id() != id {
            self.switch_key(&id).await?;
            resealed = self.retire_old_key(report).await?.map(|count| count + resealed.unwrap_or_default());
        }
        Ok(Rotation { resealed, old_key_file: files::promote_next_key(&self.node.settings)? })
    }

    /// A reset would bring back secrets that the old key sealed.
    fn require_changeable_key(&self) -> Result<()> {
        ensure!(!self.node.settings.sandbox, "a sandbox keeps its key; for another, start it on an empty database");
        Ok(())
    }

    async fn switch_key(&self, id: &[u8]) -> Result<()> {
        if let Some(node) = self.node_without_key(id).await? {
            bail!(
                "the node at {node} does not have the new key, so nothing was changed; give it next_secret_key, or a copy of \
                 secret.key.next, and run this again"
            );
        }
        let records = self.key_records("rotate", self.sealing_key()?.id(), id).await?;
        let mut tx = self.store.begin(AccountId::UNKNOWN).await?;
        ensure!(tx.make_sealing_key_current(id).await?, "another rotation came between; run this again");
        tx.commit_all(&records).await?;
        self.node.keyring.set_current(id);
        Ok(())
    }

    /// Offers the key, and withdraws it if a node objects.
    async fn node_without_key(&self, id: &[u8]) -> Result<Option<String>> {
        self.store.quick_db().await?.offer_sealing_key(id).await?;
        sleep(NODES_HAVE_LOOKED).await;
        Ok(self.store.quick_db().await?.withdraw_sealing_key_if_missing(id).await?)
    }

    /// Returns how many values were sealed anew, or `None` if no key is being retired.
    async fn retire_old_key(&self, report: &dyn Fn(u64, u64)) -> Result<Option<u64>> {
        let keys = self.store.quick_db().await?.sealing_keys().await?;
        let Some(old) = keys.iter().find(|key| key.state == KeyState::Retiring) else { return Ok(None) };
        let mut nodes_have_looked = std::pin::pin!(sleep(NODES_HAVE_LOOKED));
        let mut done = 0;
        // A further pass is for rows that were locked, or that a node has sealed before its next look.
        loop {
            let total = done + self.store.quick_db().await?.count_sealed_with(&old.id).await?;
            for kind in SealedKind::ALL {
                self.reseal(kind, &old.id, |count| {
                    done += count;
                    report(done, total);
                })
                .await?;
            }
            (&mut nodes_have_looked).await;
            if self.store.retire_sealing_key(&old.id).await? {
                return Ok(Some(done));
            }
            sleep(Duration::from_millis(100)).await;
        }
    }

    async fn reseal(&self, kind: SealedKind, old: &[u8], mut count: impl FnMut(u64)) -> Result<()> {
        let (key, mut db, mut last) = (self.sealing_key()?, self.store.quick_db().await?, None);
        loop {
            let mut values = db.sealed_values(kind, old, last.as_ref(), BATCH).await?;
            let reseal = |value: &SealedValue| {
                key.seal(self.node.keyring.open(&value.sealed, &value.context)?.expose_secret(), &value.context)
            };
            let resealed = values.iter().map(reseal).collect::<Result<Vec<_>, _>>()?;
            count(db.replace_sealed_values(kind, &values, &resealed).await?);
            last = values.pop();
            if last.is_none() {
                return Ok(());
            }
        }
    }

    /// Whether the database's secrets need a key that this machine does not have.
    pub async fn has_lost_sealing_key(&self) -> Result<bool> {
        Ok(!self.lost_keys().await?.is_empty())
    }

    async fn lost_keys(&self) -> Result<Vec<Vec<u8>>> {
        self.node.keyring.add(files::keys_at_hand(&self.node.settings)?.0);
        let keys = self.store.quick_db().await?.sealing_keys().await?.into_iter();
        Ok(keys
            .filter(|key| key.state != KeyState::Offered && self.node.keyring.find(&key.id).is_none())
            .map(|key| key.id)
            .collect())
    }

    /// Removes what a lost key has sealed, and goes on with the key that this machine has, or a new one.
    pub async fn reset_sealing_key(&self) -> Result<Lost> {
        self.require_changeable_key()?;
        let (settings, lost_keys, mut lost) = (&self.node.settings, self.lost_keys().await?, Lost::default());
        // The old key of a rotation that was cut short may be the one that is lost.
        let known = self.store.quick_db().await?.sealing_keys().await?;
        let is_current =
            |next: &SealingKey| known.iter().any(|key| key.state == KeyState::Current && key.id == next.id());
        let new = match files::next_key(settings)?.filter(is_current) {
            Some(next) => files::promote_next_key(settings).map(|_| next)?,
            None => files::obtain_key(settings)?,
        };
        let is_new = known.iter().all(|key| key.id != new.id() || key.state == KeyState::Offered);
        if is_new && let Some(node) = self.node_without_key(new.id()).await? {
            bail!(
                "the node at {node} is serving with another key, which may be the one that seems lost, so nothing was \
                 changed; check the settings of this command, or stop that node"
            );
        }
        for old in lost_keys {
            // An account at a time, since each takes a lock of which PostgreSQL has a fixed number.
            for record in self.key_records("reset", &old, new.id()).await? {
                let mut tx = self.store.begin(record.account_id).await?;
                let [access_keys, mfa_devices, messages] = tx.delete_sealed_with(record.account_id, &old).await?;
                let counts = json!({"access_keys_removed": access_keys, "mfa_devices_removed": mfa_devices});
                tx.commit(Record { event: record.event.with_changes(&json!({}), &counts), ..record }).await?;
                lost.access_keys += access_keys;
                lost.mfa_devices += mfa_devices;
                lost.messages += messages;
            }
            ensure!(
                self.store.retire_sealing_key(&old).await?,
                "a node still seals with the lost key; stop it, and run this again"
            );
        }
        self.store.quick_db().await?.adopt_sealing_key(new.id()).await?;
        Ok(lost)
    }

    /// The key is every account's, so each gets an event.
    async fn key_records(&self, verb: &str, old: &[u8], new: &[u8]) -> Result<Vec<Record>> {
        let (origin, [old, new]) = (Origin::local(self.node.clock.now()), [old, new].map(hex::encode));
        let event = Event::new(verb, Target::new("sealing_key", &new, &new))
            .with_changes(&json!({"id": old}), &json!({"id": new}));
        let accounts = self.accounts().await?;
        ensure!(!accounts.is_empty(), "there is no account yet; start iamd once, or create one");
        Ok(accounts.iter().map(|account| origin.record(account.id, Actor::Operator, event.clone())).collect())
    }
}
