//! Files of users: reading them as people save them, and writing them so that they read back the same.

pub mod cells;
mod delimited;
mod encoding;
pub mod export;
mod grid;
mod json;
mod ldif;
pub mod mapping;
mod raw;
mod row;
mod status;
mod table;
#[cfg(test)]
mod tests;
mod workbook;

use std::io::Read;

use anyhow::{Result, bail, ensure};
use chrono::NaiveDate;
use encoding_rs::Encoding;

pub use self::table::Table;
use self::{
    mapping::{Assignment, Field},
    raw::RawTable,
};

/// A file past one of these is refused before the database is asked anything.
#[derive(Clone, Copy)]
pub struct Limits {
    pub bytes: u64,
    pub rows: usize,
    pub columns: usize,
    pub sheets: usize,
    /// Of all the parts of a workbook.
    pub unpacked_bytes: u64,
}

impl Default for Limits {
    fn default() -> Self {
        Self {
            bytes: 1 << 30,
            rows: 5_000_000,
            columns: raw::MOST_COLUMNS,
            sheets: usize::MAX,
            unpacked_bytes: 2 << 30,
        }
    }
}

impl Limits {
    pub fn check_size(&self, bytes: u64) -> Result<()> {
        ensure!(bytes <= self.bytes, "it is larger than the limit of {} MiB; split it", self.bytes >> 20);
        Ok(())
    }

    fn check_columns(&self, columns: usize) -> Result<()> {
        ensure!(columns <= self.columns, "it has more than {} columns or different keys", self.columns);
        Ok(())
    }

    fn check_rows(&self, rows: usize) -> Result<()> {
        ensure!(rows <= self.rows, "it has more than the limit of {} rows; split it", self.rows);
        Ok(())
    }
}

/// What a file does not say itself.
#[derive(Default)]
pub struct Options {
    pub encoding: Option<&'static Encoding>,
    pub sheet: Option<String>,
    /// These overrule what the headings suggest.
    pub columns: Vec<Assignment>,
    /// Decides whose accounts have expired.
    pub today: NaiveDate,
    pub limits: Limits,
}

pub fn read(source: impl Read, options: &Options) -> Result<Table> {
    Table::new(read_cells(source, options)?, &options.columns)
}

/// A file that was read as far as it could be.
pub struct Inspection {
    /// There are some even if they could not be settled, so that a person can choose.
    pub columns: Vec<FileColumn>,
    pub table: Result<Table>,
}

pub struct FileColumn {
    /// Such as `column C (E-mail)`.
    pub label: String,
    /// The heading of an [`Assignment`] for it.
    pub handle: String,
    pub choice: Option<Assignment>,
    /// What it is read as. `None` if the columns could not be settled.
    pub fields: Option<Vec<Field>>,
}

pub fn inspect(file: &[u8], options: &Options) -> Inspection {
    let raw = match read_cells(file, options) {
        Ok(raw) => raw,
        Err(error) => return Inspection { columns: Vec::new(), table: Err(error) },
    };
    let mut columns: Vec<_> = raw.sources.iter().map(|source| raw.describe(source)).collect();
    let table = Table::new(raw, &options.columns);
    for (column, fields) in columns.iter_mut().zip(table.iter().flat_map(Table::fields)) {
        column.fields = Some(fields.clone());
    }
    Inspection { columns, table }
}

/// The content tells the format, since standard input has no name and names often lie.
fn read_cells(source: impl Read, options: &Options) -> Result<RawTable> {
    let mut bytes = Vec::new();
    source.take(options.limits.bytes + 1).read_to_end(&mut bytes)?;
    options.limits.check_size(bytes.len() as u64)?;
    match bytes.as_slice() {
        [b'P', b'K', 3, 4, ..] => return workbook::read(&bytes, options),
        [0xd0, 0xcf, 0x11, 0xe0, ..] => {
            bail!("it is an old (.xls) or password-protected workbook; save it as .xlsx, without a password")
        }
        [0x1f, 0x8b, ..] => bail!("it is compressed with gzip; unpack it"),
        _ => ensure!(options.sheet.is_none(), "--sheet is for workbooks, and this is none"),
    }
    let (text, note) = encoding::decode(&bytes, options.encoding)?;
    let mut table = match &*text {
        text if json::is_json(text) => json::read(text, options)?,
        text if ldif::is_ldif(text) => ldif::read(text, options)?,
        text => delimited::read(text, options)?,
    };
    table.notes.extend(note);
    Ok(table)
}
