use std::{fs::File, path::Path};

use anyhow::{Context, Result, bail, ensure};

use super::{
    Operator, Stage, connect, event, find_key,
    format::{Archive, Manifest},
    refuse_sandbox_setting,
};
use crate::{
    embedded::Postgres,
    model::clock::{Clock, Time},
    service::sealing::keys_at_hand,
    settings::Settings,
    store::backup::{Session, schema_version},
};

#[derive(Clone, Copy, PartialEq)]
pub enum Trust {
    SignedOnly,
    UnsignedToo,
}

pub struct Restored {
    /// When the backup was made.
    pub created_at: Time,
}

/// All or nothing. The file is checked before the database is touched, or an embedded one is created.
pub async fn restore(
    settings: &Settings,
    clock: &Clock,
    path: &Path,
    trust: Trust,
    operator: &impl Operator,
) -> Result<Restored> {
    refuse_sandbox_setting(settings)?;
    ensure!(path.metadata()?.is_file(), "it is not a regular file");
    let archive = Archive::check(File::open(path)?, |done, all| operator.show_progress(Stage::Checking, done, all))?;
    let manifest @ Manifest { schema, created_at, .. } = &archive.manifest;
    ensure!(
        *schema <= schema_version(),
        "its schema (migration {schema}, of iamd {}) is newer than this iamd; upgrade iamd",
        manifest.iamd
    );
    check_keys(settings, &archive, trust)?;

    let postgres = Postgres::start_if_needed(settings)?;
    let mut session = connect(settings, clock, postgres.as_ref()).await?;
    let had_data = check_destination(&mut session, manifest).await?;
    if had_data {
        operator
            .confirm(&format!("replaces all data in the database with that of {}", created_at.format("%F %T UTC")))?;
    }

    operator.show_progress(Stage::Locking, 0, 1);
    let mut replacement = session.begin_replacement().await?;
    // The operator may have taken their time.
    let has_data = check_destination(replacement.session, manifest).await?;
    ensure!(had_data || !has_data, "the database was empty a moment ago, but has data now; try again");
    replacement.rebuild(*schema).await?;

    let mut rows = archive.rows()?;
    for table in &manifest.tables {
        let next_rows = |buffer: &mut Vec<u8>| {
            operator.show_progress(Stage::Loading, rows.position(), archive.length);
            rows.read(buffer)
        };
        replacement.load(table, next_rows).await.with_context(|| format!("cannot load the table {}", table.name))?;
    }
    rows.finish()?;
    let report = |done, all| operator.show_progress(Stage::Indexing, done as u64, all as u64);
    replacement.complete(&manifest.sequences, report).await?;
    replacement.commit(&event("restore", manifest)).await?;
    session.close().await;
    Ok(Restored { created_at: *created_at })
}

fn check_keys(settings: &Settings, archive: &Archive, trust: Trust) -> Result<()> {
    let (keys, place) = keys_at_hand(settings)?;
    let needed = archive.manifest.needed_keys();
    if let Some(missing) = needed.iter().find(|id| find_key(&keys, id).is_none()) {
        let advice = match needed.len() {
            1 if keys.is_empty() => "copy the backup's secret.key there, or set IAMD_SECRET_KEY to its text",
            1 => {
                "that is another key. Keep a copy of it, and put the backup's key in its place; after a rotation, that is \
                 secret.key.ID.old in the data folder"
            }
            _ => {
                "the backup was made during a rotation, and needs the old key there and the new one as next_secret_key"
            }
        };
        bail!("it needs the sealing key {missing}, which is not in {place}: {advice}");
    }
    match archive.manifest.signed_by.as_deref().and_then(|id| find_key(&keys, id)) {
        Some(key) => ensure!(archive.is_signed_by(key), "the file has been altered: its signature does not match"),
        // Whoever alters a file can also take its signature off.
        None => ensure!(
            trust == Trust::UnsignedToo || keys.is_empty(),
            "the file is not signed: it was made without the sealing key at hand, or it has been altered. If you \
             trust it, pass --allow-unsigned"
        ),
    }
    Ok(())
}

/// Returns whether there is data to lose.
async fn check_destination(session: &mut Session, manifest: &Manifest) -> Result<bool> {
    let survey = session.survey().await?;
    ensure!(!survey.is_sandbox, "this database is a sandbox, which must never hold real data");
    // They could not open the restored secrets, and those of the first release would go on sealing with their key.
    let changes_keys = !survey.sealing_keys.is_empty() && survey.sealing_keys != manifest.sealing_keys;
    ensure!(
        !(changes_keys && session.is_used_by_nodes().await?),
        "the database is in use, and its sealing key is not the backup's; stop every node and close other connections \
         of iamd's role, restore, and start the nodes with the backup's key"
    );
    Ok(survey.has_data)
}
