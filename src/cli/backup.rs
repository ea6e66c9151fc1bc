use std::{cell::Cell, path::PathBuf};

use anyhow::{Context, Result, bail, ensure};
use indicatif::{HumanBytes, HumanCount, ProgressBar};
use tokio::signal::unix::{SignalKind, signal};

use super::{block_on, confirm::Confirmation, progress, say};
use crate::{
    model::clock::Clock,
    service::backup::{self, Created, Operator, Restored, Stage, Trust},
    settings::Settings,
};

#[derive(clap::Args)]
pub struct BackupArguments {
    /// The file to write; you are asked before one is replaced
    file: PathBuf,
    #[command(flatten)]
    confirmation: Confirmation,
}

#[derive(clap::Args)]
pub struct RestoreArguments {
    /// A file that `iamd backup` wrote
    file: PathBuf,
    /// Accept a backup that was made without the sealing key at hand
    #[arg(long)]
    allow_unsigned: bool,
    #[command(flatten)]
    confirmation: Confirmation,
}

pub fn back_up(settings: Settings, BackupArguments { file, confirmation }: BackupArguments) -> Result<()> {
    let name = file.display();
    ensure!(&file != "-", "a backup goes to a file, not to standard output");
    if let Ok(existing) = file.metadata() {
        ensure!(existing.is_file(), "cannot write {name}: it is not a regular file");
        confirmation.ask(&format!("replaces the file {name}"))?;
    }
    block_on(async {
        let (mut terminate, mut interrupt) = (signal(SignalKind::terminate())?, signal(SignalKind::interrupt())?);
        let (terminal, clock) = (Terminal::new(confirmation)?, Clock::system());
        // Dropping the work removes the unfinished file.
        let created = tokio::select! {
            created = backup::create(&settings, &clock, &file, &terminal) => created?,
            _ = terminate.recv() => bail!("the backup was stopped"),
            _ = interrupt.recv() => bail!("the backup was stopped"),
        };
        drop(terminal);
        say(format!("Wrote {} rows to {name} ({}).", HumanCount(created.rows), HumanBytes(created.bytes)))?;
        remarks(&created).try_for_each(say)
    })
}

fn remarks(created: &Created) -> impl Iterator<Item = String> {
    let Created { needed_keys, key_place, other_tables, .. } = created;
    let needed = format!("A restore needs the sealing key {}", needed_keys.join(" and the key "));
    let keys = match (needed_keys.is_empty(), created.has_needed_keys) {
        (true, _) => "The database has no sealing key yet, so a restore needs none.".to_owned(),
        (_, true) => format!("{needed}, which is in {key_place} and not in the backup. Keep a copy apart from it."),
        (_, false) => format!("{needed}, which is neither in the backup nor in {key_place}. The nodes have it."),
    };
    let unsigned = (!created.is_signed).then(|| "Without the key, the backup could not be signed.".to_owned());
    let others = (!other_tables.is_empty()).then(|| format!("Left out, as not iamd's: {}.", other_tables.join(", ")));
    [Some(keys), unsigned, others].into_iter().flatten()
}

pub fn restore(
    settings: Settings,
    RestoreArguments { file, allow_unsigned, confirmation }: RestoreArguments,
) -> Result<()> {
    let trust = if allow_unsigned { Trust::UnsignedToo } else { Trust::SignedOnly };
    block_on(async {
        let outcome = backup::restore(&settings, &Clock::system(), &file, trust, &Terminal::new(confirmation)?).await;
        let Restored { created_at } = outcome.with_context(|| format!("cannot restore {}", file.display()))?;
        say(format!("Restored the backup of {}.", created_at.format("%F %T UTC")))?;
        say("Passwords, tokens, keys and grants that were revoked since then are valid again.")
    })
}

struct Terminal {
    confirmation: Confirmation,
    bar: ProgressBar,
    stage: Cell<Option<Stage>>,
}

impl Terminal {
    fn new(confirmation: Confirmation) -> Result<Self> {
        let bar = progress::show("{msg:22}", "{wide_bar} {percent:>3}%")?;
        Ok(Self { confirmation, bar, stage: Cell::new(None) })
    }
}

impl Operator for Terminal {
    fn confirm(&self, consequence: &str) -> Result<()> {
        self.bar.suspend(|| self.confirmation.ask(consequence))
    }

    fn show_progress(&self, stage: Stage, done: u64, total: u64) {
        self.bar.update(|state| {
            state.set_len(total);
            state.set_pos(done);
        });
        if self.stage.replace(Some(stage)) != Some(stage) {
            self.bar.set_message(match stage {
                Stage::Copying => "Copying rows",
                Stage::Checking => "Checking the file",
                Stage::Locking => "Waiting for the tables",
                Stage::Loading => "Loading rows",
                Stage::Indexing => "Building indexes",
            });
            self.bar.force_draw();
        }
    }
}
