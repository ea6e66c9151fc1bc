use std::{
    fs::File,
    io::{self, BufWriter, Write},
    path::{Path, PathBuf},
};

use anyhow::{Context, Result, bail};
use encoding_rs::Encoding;
use indicatif::{ProgressBar, ProgressStyle};

use super::say;
use crate::{
    files::{self, Options, Table, mapping::Assignment},
    model::{
        clock::Clock,
        users::import::{Fault, Outcome, Progress, Stage, Summary},
    },
    service::{Caller, Iam},
};

#[derive(clap::Args)]
pub struct Arguments {
    /// CSV, xlsx, JSON or LDIF; - is standard input
    file: PathBuf,
    /// Report what would happen, and write nothing
    #[arg(long)]
    dry_run: bool,
    /// The encoding of a file that is not in Unicode or Windows-1252, such as windows-1250 or gbk
    #[arg(long, value_name = "NAME", value_parser = parse_encoding)]
    encoding: Option<&'static Encoding>,
    /// The sheet to read, if several hold users
    #[arg(long, value_name = "NAME")]
    sheet: Option<String>,
    /// Read a column as a field, such as Login=name or Left=disabled, or leave it out with HEADING=ignore
    #[arg(long = "column", value_name = "HEADING=FIELD")]
    columns: Vec<Assignment>,
}

fn parse_encoding(name: &str) -> Result<&'static Encoding, &'static str> {
    Encoding::for_label_no_replacement(name.as_bytes()).ok_or("expected a name such as windows-1250, macintosh or gbk")
}

pub async fn run(iam: &Iam, operator: &Caller, arguments: Arguments) -> Result<()> {
    let Arguments { file, dry_run, encoding, sheet, columns } = arguments;
    let today = Clock::system().now().date_naive();
    let table = read(&file, &Options { encoding, sheet, columns, today, ..Options::default() })?;

    // It draws on standard error, and only if that is a terminal.
    let bar = ProgressBar::no_length();
    bar.set_style(ProgressStyle::with_template("{msg:18} {wide_bar} {human_pos}/{human_len}")?);
    let outcome = iam.import_users(operator, &table, dry_run, &|progress| show(&bar, progress)).await;
    bar.finish_and_clear();

    match outcome? {
        Outcome::Accepted(summary) => {
            let Summary { created, updated, unchanged, .. } = *summary;
            say(format!("{created} created, {updated} updated, {unchanged} unchanged."))?;
            summary.remarks(&table).into_iter().chain(columns_read(&table)).chain(notes(&table)).try_for_each(say)?;
            if dry_run { say("This was a dry run: nothing was written.") } else { Ok(()) }
        }
        Outcome::Refused(faults) => refuse(&faults, &table),
    }
}

fn read(path: &Path, options: &Options) -> Result<Table> {
    if path == "-" {
        return files::read(io::stdin().lock(), options).context("cannot import standard input");
    }
    let read = || {
        let file = File::open(path)?;
        options.limits.check_size(file.metadata()?.len())?;
        files::read(file, options)
    };
    read().with_context(|| format!("cannot import {}", path.display()))
}

fn show(bar: &ProgressBar, Progress { stage, done, total }: Progress) {
    bar.update(|state| {
        state.set_len(total as u64);
        state.set_pos(done as u64);
    });
    bar.set_message(match stage {
        Stage::Checking => "Checking rows",
        Stage::Hashing => "Hashing passwords",
        Stage::Writing => "Writing users",
    });
}

fn refuse(faults: &[Fault], table: &Table) -> Result<()> {
    let mut errors = BufWriter::new(io::stderr().lock());
    for line in table.describe(faults).chain(notes(table)) {
        writeln!(errors, "{line}")?;
    }
    errors.flush()?;
    bail!("nothing was imported, because of {} {}", faults.len(), if faults.len() == 1 { "fault" } else { "faults" })
}

/// Nothing if each heading is its field's own name.
fn columns_read(table: &Table) -> Option<String> {
    let is_own = table.mapping.used().all(|(heading, field)| heading == field.name());
    let columns: Vec<_> =
        table.mapping.used().map(|(heading, field)| format!("{heading} as {}", field.name())).collect();
    (!is_own).then(|| format!("Read {}.", columns.join(", ")))
}

/// How the file was read.
fn notes(table: &Table) -> impl Iterator<Item = String> {
    let ignored: Vec<_> = table.mapping.unused().collect();
    let ignored = (!ignored.is_empty()).then(|| format!("Ignored columns: {}.", ignored.join(", ")));
    ignored.into_iter().chain(table.notes.iter().cloned())
}
