use std::path::PathBuf;

use anyhow::{Context, Result};

use super::{say, with_service};
use crate::settings::{Settings, seed};

#[derive(clap::Args)]
pub struct Arguments {
    /// A seed, in TOML
    file: PathBuf,
    /// Only print what would change
    #[arg(long)]
    dry_run: bool,
}

pub fn run(settings: Settings, Arguments { file, dry_run }: Arguments) -> Result<()> {
    let seed = seed::read(&file)?;
    with_service(settings, async |iam| {
        let changes = iam.apply_seed(&seed, dry_run).await?.context(seed::refusal(&file))?;
        changes.iter().try_for_each(say)?;
        say(match (changes.len(), dry_run) {
            (0, _) => "Nothing to change.".to_owned(),
            (count, false) => format!("Changes made: {count}."),
            (count, true) => format!("Changes to make: {count}. This was a dry run, so none was made."),
        })
    })
}
