//! Reads a seed file. `examples/seed.schema.json` describes the same keys for editors, and a test compares the two.

mod entries;
mod federation;
mod table;

use std::path::Path;

use anyhow::{Context, Result};
use toml::de::DeTable;

use self::table::Source;
use super::files;
use crate::model::accounts::seed::{Fault, Faults, Seed};

/// Faults are an error only if nothing is left to check against the database.
pub fn read(path: &Path) -> Result<Seed> {
    let text = files::read(path).with_context(|| format!("cannot read the seed {}", files::name(path)))?;
    let seed = parse(&text.replace("\r\n", "\n").replace('\r', "\n"), path.parent().unwrap_or(path));
    if seed.accounts.is_empty() && !seed.faults.is_empty() {
        return Err(Faults(seed.faults)).context(refusal(path));
    }
    if seed.accounts.is_empty() {
        tracing::warn!("the seed {} declares no account", path.display());
    }
    Ok(seed)
}

/// What goes before the reason why a seed was not applied.
pub fn refusal(path: &Path) -> String {
    format!("nothing of the seed {} was applied", path.display())
}

fn parse(text: &str, folder: &Path) -> Seed {
    let source = Source::new(text, folder);
    let (root, errors) = DeTable::parse_recoverable(text);
    if !errors.is_empty() {
        // The message alone, since the line may hold a secret.
        let lines: Vec<_> = text.lines().collect();
        let fault = |error: &toml::de::Error| {
            let line = source.line_at(error.span().map_or(0, |span| span.start));
            let is_pasted = lines.get(line - 1).is_some_and(|line| line.contains(['\u{a0}', '“', '”', '‘', '’']));
            let hint = if is_pasted { "; the line has a no-break space or curly quotes" } else { "" };
            Fault { line, message: format!("this is not TOML: {}{hint}", error.message()) }
        };
        let mut faults: Vec<_> = errors.iter().map(fault).collect();
        faults.sort_by_key(|fault| fault.line);
        faults.dedup_by_key(|fault| fault.line);
        return Seed { accounts: Vec::new(), faults };
    }
    let accounts = source.table(root.get_ref(), 1, |root| Some(root.tables("accounts", entries::account)));
    Seed { accounts: accounts.unwrap_or_default(), faults: source.into_faults() }
}
