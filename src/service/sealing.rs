//! Finding the key that seals this database's secrets.

use std::{
    fs::{self, File},
    io::{ErrorKind, Write},
    os::unix::fs::{DirBuilderExt, OpenOptionsExt},
    path::Path,
};

use anyhow::{Context, bail, ensure};
use secrecy::{ExposeSecret, SecretString};

use super::Iam;
use crate::{
    crypto::{random, sealing::SealingKey},
    model::error::{Error, Result},
    settings::Settings,
};

const KEY_FILE: &str = "secret.key";

impl Iam {
    /// The first key that a database meets is its key from then on.
    pub async fn load_sealing_key(&self) -> anyhow::Result<()> {
        let mut db = self.store.quick_db().await?;
        let (secret, source) = match &self.node.settings.secret_key {
            Some(secret) => (secret.clone(), "IAMD_SECRET_KEY or IAMD_SECRET_KEY_FILE".to_owned()),
            None => {
                let dir = self.node.settings.data_dir()?;
                let path = dir.join(KEY_FILE);
                if !path.exists() && db.sealing_key_id().await?.is_some() {
                    bail!(
                        "this database's secrets are sealed with a key that is not here; set IAMD_SECRET_KEY to it or \
                         restore {}",
                        path.display()
                    );
                }
                let secret = read_or_generate(&dir).with_context(|| format!("cannot use {}", path.display()))?;
                (secret, path.display().to_string())
            }
        };
        let key = SealingKey::new(&secret);
        db.offer_sealing_key(key.id()).await?;
        ensure!(
            db.sealing_key_id().await?.as_deref() == Some(key.id()),
            "the key in {source} does not match the one that sealed this database's secrets; give every node the \
             same one. If iamd generated it, it is {KEY_FILE} in the first node's data folder"
        );
        self.node.sealing_key.get_or_init(|| key);
        Ok(())
    }

    pub(super) fn sealing_key(&self) -> Result<&SealingKey> {
        self.node.sealing_key.get().ok_or_else(|| Error::internal("the sealing key is not loaded"))
    }
}

/// The sealing keys that this machine has, and where they are, in words. None is made.
pub(super) fn keys_at_hand(settings: &Settings) -> anyhow::Result<(Vec<SealingKey>, String)> {
    if let Some(secret) = &settings.secret_key {
        return Ok((vec![SealingKey::new(secret)], "the setting secret_key".to_owned()));
    }
    let dir = settings.data_dir()?;
    let secret = dir.join(KEY_FILE).exists().then(|| read_or_generate(&dir)).transpose()?;
    Ok((secret.iter().map(SealingKey::new).collect(), dir.join(KEY_FILE).display().to_string()))
}

fn read_or_generate(dir: &Path) -> anyhow::Result<SecretString> {
    let path = dir.join(KEY_FILE);
    if !path.exists() {
        fs::DirBuilder::new().recursive(true).mode(0o700).create(dir)?;
        // Linked into place once it is on disk, so that neither a crash nor a second process sees half a key.
        let draft = dir.join(format!("{KEY_FILE}.{:x}", rand::random::<u64>()));
        let mut file = File::options().write(true).create_new(true).mode(0o600).open(&draft)?;
        writeln!(file, "{}", random::token().expose_secret())?;
        file.sync_all()?;
        let linked = fs::hard_link(&draft, &path);
        fs::remove_file(&draft)?;
        linked.or_else(|error| if error.kind() == ErrorKind::AlreadyExists { Ok(()) } else { Err(error) })?;
        File::open(dir)?.sync_all()?;
    }
    let text = fs::read_to_string(&path)?;
    ensure!(text.trim().chars().count() >= 32, "the key must have at least 32 characters");
    Ok(text.trim().into())
}
