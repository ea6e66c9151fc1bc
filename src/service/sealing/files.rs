//! Where the sealing keys are: in the settings, or else in the data folder.

use std::{
    fs::{self, File},
    io::{self, ErrorKind, Write},
    os::unix::fs::{DirBuilderExt, MetadataExt, OpenOptionsExt},
    path::{Path, PathBuf},
};

use anyhow::{Context, Result, ensure};
use secrecy::ExposeSecret;

use crate::{
    crypto::{random, sealing::SealingKey},
    settings::Settings,
};

const KEY_FILE: &str = "secret.key";
const NEXT_KEY_FILE: &str = "secret.key.next";

/// The sealing keys that this machine has, and where they are, in words. The next key comes last. None is made.
pub(in crate::service) fn keys_at_hand(settings: &Settings) -> Result<(Vec<SealingKey>, String)> {
    // First, since the end of a rotation renames it to the other.
    let next = next_key(settings)?;
    let (key, place) = match &settings.secret_key {
        Some(secret) => (Some(SealingKey::new(secret)), "the setting secret_key (IAMD_SECRET_KEY)".to_owned()),
        None => {
            let path = settings.data_dir()?.join(KEY_FILE);
            (read(&path)?, path.display().to_string())
        }
    };
    Ok((key.into_iter().chain(next).collect(), place))
}

pub(super) fn next_key(settings: &Settings) -> Result<Option<SealingKey>> {
    match (&settings.next_secret_key, &settings.secret_key) {
        (Some(secret), _) => Ok(Some(SealingKey::new(secret))),
        (None, Some(_)) => Ok(None),
        (None, None) => read(&settings.data_dir()?.join(NEXT_KEY_FILE)),
    }
}

/// The key of the settings or of the data folder, where one is made if there is none.
pub(super) fn obtain_key(settings: &Settings) -> Result<SealingKey> {
    settings
        .secret_key
        .as_ref()
        .map_or_else(|| read_or_make(&settings.data_dir()?, KEY_FILE), |it| Ok(SealingKey::new(it)))
}

/// The same for the key to rotate to.
pub(super) fn obtain_next_key(settings: &Settings) -> Result<SealingKey> {
    if let Some(key) = next_key(settings)? {
        return Ok(key);
    }
    ensure!(
        settings.secret_key.is_none(),
        "the sealing key is in the settings, so the new one must be too: set next_secret_key (IAMD_NEXT_SECRET_KEY) here \
         and on every node"
    );
    read_or_make(&settings.data_dir()?, NEXT_KEY_FILE)
}

/// Makes the data folder's next key its key, if that is where the keys are. Returns where the old one is kept.
pub(super) fn promote_next_key(settings: &Settings) -> Result<Option<PathBuf>> {
    if settings.secret_key.is_some() || settings.next_secret_key.is_some() {
        return Ok(None);
    }
    let dir = settings.data_dir()?;
    let old = read(&dir.join(KEY_FILE))?.map(|key| dir.join(format!("{KEY_FILE}.{}.old", hex::encode(key.id()))));
    old.iter().try_for_each(|kept| link_unless_there(&dir.join(KEY_FILE), kept))?;
    fs::rename(dir.join(NEXT_KEY_FILE), dir.join(KEY_FILE))?;
    File::open(&dir)?.sync_all()?;
    Ok(old)
}

fn read(path: &Path) -> Result<Option<SealingKey>> {
    let text = match fs::read_to_string(path) {
        Err(error) if error.kind() == ErrorKind::NotFound => return Ok(None),
        text => text.with_context(|| format!("cannot use {}", path.display()))?,
    };
    ensure!(
        text.trim().chars().count() >= 32,
        "cannot use {}: the key must have at least 32 characters",
        path.display()
    );
    Ok(Some(SealingKey::new(&text.trim().into())))
}

fn read_or_make(dir: &Path, name: &str) -> Result<SealingKey> {
    let path = dir.join(name);
    let unusable = || format!("cannot use {}", path.display());
    if !path.exists() {
        make(dir, &path).with_context(unusable)?;
    }
    read(&path)?.with_context(unusable)
}

/// Linked into place once it is on disk, so that neither a crash nor a second process sees half a key.
fn make(dir: &Path, path: &Path) -> io::Result<()> {
    fs::DirBuilder::new().recursive(true).mode(0o700).create(dir)?;
    let draft = dir.join(format!("{KEY_FILE}.{:x}", rand::random::<u64>()));
    let mut file = File::options().write(true).create_new(true).mode(0o600).open(&draft)?;
    writeln!(file, "{}", random::token().expose_secret())?;
    file.sync_all()?;
    // A command that root runs must leave a key that the nodes can read.
    if let (true, Ok(key)) = (rustix::process::geteuid().is_root(), fs::metadata(dir.join(KEY_FILE))) {
        std::os::unix::fs::fchown(&file, Some(key.uid()), Some(key.gid()))?;
    }
    let linked = link_unless_there(&draft, path);
    fs::remove_file(&draft)?;
    linked?;
    File::open(dir)?.sync_all()
}

fn link_unless_there(original: &Path, link: &Path) -> io::Result<()> {
    fs::hard_link(original, link)
        .or_else(|error| if error.kind() == ErrorKind::AlreadyExists { Ok(()) } else { Err(error) })
}
