use std::path::Path;

use anyhow::{Context, Result, ensure};
use uuid::Uuid;

use super::{
    Operator, Stage, connect,
    draft::Draft,
    event, find_key,
    format::{Manifest, Writer},
    refuse_sandbox_setting,
};
use crate::{
    embedded::Postgres, model::clock::Clock, service::sealing::keys_at_hand, settings::Settings,
    store::backup::Contents,
};

const ROWS_PER_REPORT: u64 = 1000;

pub struct Created {
    pub rows: u64,
    pub bytes: u64,
    /// The ids of the sealing keys that a restore needs.
    pub needed_keys: Vec<String>,
    pub has_needed_keys: bool,
    /// Where this machine keeps its keys, in words.
    pub key_place: String,
    pub is_signed: bool,
    /// Tables of the schema that are not iamd's, and were left out.
    pub other_tables: Vec<String>,
}

/// Replaces any file at `path`. If this fails or is dropped before the file is whole, nothing is left of it.
pub async fn create(settings: &Settings, clock: &Clock, path: &Path, operator: &impl Operator) -> Result<Created> {
    refuse_sandbox_setting(settings)?;
    if settings.database.url.is_none() {
        let dir = settings.data_dir()?;
        ensure!(Postgres::exists(&dir)?, "there is no database in {}; check data_dir and database.url", dir.display());
    }
    let unwritable = || format!("cannot write {}", path.display());
    let draft = Draft::create(path).with_context(unwritable)?;
    let postgres = Postgres::start_if_needed(settings)?;
    let mut session = connect(settings, clock, postgres.as_ref()).await?;

    let (mut snapshot, Contents { survey, tables, sequences, other_tables, estimated_rows }) =
        session.snapshot().await?;
    ensure!(!survey.is_sandbox, "this database is a sandbox, which is made from its seed and is not backed up");
    // Read after the snapshot, so that a rotation cannot have put a newer key into it.
    let (keys, key_place) = keys_at_hand(settings)?;
    let signer = match &survey.sealing_keys[..] {
        [] => keys.first(),
        ids => ids.iter().find_map(|id| find_key(&keys, id)),
    };
    let manifest = Manifest {
        id: Uuid::now_v7().simple().to_string(),
        created_at: clock.now(),
        iamd: env!("CARGO_PKG_VERSION").to_owned(),
        schema: survey.schema,
        sealing_keys: survey.sealing_keys,
        signed_by: signer.map(|key| hex::encode(key.id())),
        tables,
        sequences,
    };

    let mut writer = Writer::begin(&draft.file, &manifest).with_context(unwritable)?;
    let mut rows = 0_u64;
    for table in &manifest.tables {
        let take_row = |row: &[u8]| {
            if rows.is_multiple_of(ROWS_PER_REPORT) {
                operator.show_progress(Stage::Copying, rows, estimated_rows.max(rows + 1));
            }
            rows += 1;
            writer.row(row).with_context(unwritable)
        };
        snapshot.copy(table, take_row).await?;
        writer.end_table().with_context(unwritable)?;
    }
    snapshot.end().await?;
    writer.finish(signer).with_context(unwritable)?;
    let bytes = draft.file.metadata()?.len();
    draft.publish().with_context(unwritable)?;

    // The file stays: a database that takes no more writes is when it is needed most.
    let unrecorded = || format!("{} is a whole backup, but its audit event could not be written", path.display());
    session.record(&event("create", &manifest)).await.with_context(unrecorded)?;
    session.close().await;

    let needed_keys = manifest.needed_keys();
    let has_needed_keys = needed_keys.iter().all(|id| find_key(&keys, id).is_some());
    Ok(Created { rows, bytes, needed_keys, has_needed_keys, key_place, is_signed: signer.is_some(), other_tables })
}
