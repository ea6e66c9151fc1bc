//! The cells of a file that iamd may have a use for, and where each came from. Every reader fills one of these.

use std::collections::{HashMap, HashSet};

use anyhow::Result;
use chrono::NaiveDate;

use super::{
    FileColumn, Limits, Options, cells,
    grid::printable,
    mapping::{Assignment, Meaning, simplify},
};

/// As many as a spreadsheet has.
pub const MOST_COLUMNS: usize = 16_384;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Format {
    Delimited,
    Workbook,
    Json,
    Ldif,
}

impl Format {
    /// Whether no spreadsheet has had a hand in its text.
    pub fn is_verbatim(self) -> bool {
        matches!(self, Self::Json | Self::Ldif)
    }
}

/// What a file says about a cell's type. Which types will do depends on the field.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Kind {
    #[default]
    Text,
    Integer,
    Fraction,
    Flag,
    /// The text is JSON.
    List,
    BadEscape,
    /// The text is in ISO 8601.
    Date,
    Rounded,
    SpreadsheetError,
    Uncomputed,
}

impl Kind {
    /// Why a cell of this kind will not do as text.
    pub fn complaint(self) -> Option<&'static str> {
        Some(match self {
            Self::Text | Self::Integer => return None,
            Self::Fraction => "is a number that may have lost digits; write it as a string",
            Self::Flag | Self::List => "must be a string",
            Self::BadEscape => "has an escape that stands for no character",
            Self::Date => "was turned into a date or time; format the column as text and enter it again",
            Self::Rounded => {
                "was turned into a number, which keeps 15 digits; format the column as text and enter it again"
            }
            Self::SpreadsheetError => "holds a spreadsheet's error in place of a value",
            Self::Uncomputed => "is a formula without a result; open the workbook and save it again",
        })
    }
}

#[derive(Clone, Copy, Default)]
pub struct Cell<'a> {
    /// An index into the sources.
    pub column: usize,
    pub text: &'a str,
    pub kind: Kind,
}

/// A column of the file, or a key of its users.
pub struct Source {
    pub heading: String,
    /// As a spreadsheet names the column.
    pub letters: Option<String>,
    pub meaning: Meaning,
    /// What the person has said of it.
    pub choices: Vec<Assignment>,
    pub is_filled: bool,
}

impl Source {
    /// How a person finds it, such as `column C (E-mail)`.
    pub fn label(&self) -> String {
        match &self.letters {
            Some(letters) if self.heading.is_empty() => format!("column {letters} (no heading)"),
            Some(letters) => format!("column {letters} ({})", printable(&self.heading)),
            None => format!("key {}", printable(&self.heading)),
        }
    }

    pub fn shown(&self) -> String {
        if self.heading.is_empty() { self.label() } else { printable(&self.heading) }
    }

    /// Of a column that may switch users off, only the cells that look like it are kept.
    fn keeps(&self, text: &str, today: NaiveDate) -> bool {
        match self.meaning {
            _ if !self.choices.is_empty() => self.choices.iter().any(|choice| choice.field.is_some()),
            Meaning::Doubtful(doubt) => doubt.is_raised_by(cells::read(text).0, today),
            meaning => meaning != Meaning::Unused,
        }
    }
}

pub struct RawTable {
    pub format: Format,
    limits: Limits,
    pub today: NaiveDate,
    pub sources: Vec<Source>,
    keys: HashMap<String, usize>,
    /// All cells, end to end.
    text: String,
    cells: Vec<StoredCell>,
    rows: Vec<StoredRow>,
    /// Why a row cannot be read at all.
    pub breakages: HashMap<usize, String>,
    /// Sentences for the summary about how the file was read.
    pub notes: Vec<String>,
}

struct StoredCell {
    end: u32,
    column: u16,
    kind: Kind,
}

struct StoredRow {
    line: u32,
    first_cell: u32,
}

impl RawTable {
    pub fn new(format: Format, options: &Options) -> Self {
        let (sources, keys, text, cells, rows, breakages, notes) = Default::default();
        Self {
            format,
            limits: options.limits,
            today: options.today,
            sources,
            keys,
            text,
            cells,
            rows,
            breakages,
            notes,
        }
    }

    pub fn add_source(&mut self, heading: &str, letters: Option<String>, choices: Vec<Assignment>) -> Result<usize> {
        self.limits.check_columns(self.sources.len() + 1)?;
        let meaning = Meaning::of(heading);
        self.sources.push(Source { heading: heading.to_owned(), letters, meaning, choices, is_filled: false });
        Ok(self.sources.len() - 1)
    }

    /// The source for a key of JSON or LDIF, which is added when it is first seen.
    pub fn keyed_source(&mut self, key: &str, choices: &[Assignment]) -> Result<usize> {
        if let Some(known) = self.keys.get(key) {
            return Ok(*known);
        }
        let added =
            self.add_source(key, None, choices.iter().filter(|choice| choice.is_for(key)).cloned().collect())?;
        self.keys.insert(key.to_owned(), added);
        Ok(added)
    }

    pub fn source_with_key(&self, key: &str) -> Option<&Source> {
        self.keys.get(key).map(|at| &self.sources[*at])
    }

    pub fn push<'a>(&mut self, line: usize, cells: impl IntoIterator<Item = Cell<'a>>) -> Result<()> {
        self.limits.check_rows(self.rows.len() + 1)?;
        self.rows.push(StoredRow { line: line.try_into()?, first_cell: self.cells.len().try_into()? });
        for Cell { column, text, kind } in cells {
            let source = &mut self.sources[column];
            source.is_filled = true;
            if source.keeps(text, self.today) {
                // A workbook can repeat one long text in any number of cells.
                self.limits.check_size((self.text.len() + text.len()) as u64)?;
                self.text.push_str(&if self.format.is_verbatim() {
                    text.into()
                } else {
                    cells::without_inner_marks(text)
                });
                self.cells.push(StoredCell { end: self.text.len().try_into()?, column: column.try_into()?, kind });
            }
        }
        Ok(())
    }

    pub fn push_broken(&mut self, line: usize, cause: String) -> Result<()> {
        self.breakages.insert(self.rows.len(), cause);
        self.push(line, [])
    }

    pub fn count(&self) -> usize {
        self.rows.len()
    }

    pub fn line(&self, row: usize) -> u32 {
        self.rows[row].line
    }

    /// The cells of a row that are not empty.
    pub fn row(&self, row: usize) -> impl Iterator<Item = Cell<'_>> {
        let end = self.rows.get(row + 1).map_or(self.cells.len(), |next| next.first_cell as usize);
        (self.rows[row].first_cell as usize..end).map(|index| self.cell(index))
    }

    pub fn column(&self, column: usize) -> impl Iterator<Item = Cell<'_>> {
        let indexes = (0..self.cells.len()).filter(move |index| usize::from(self.cells[*index].column) == column);
        indexes.map(|index| self.cell(index))
    }

    pub fn texts(&self, column: usize) -> impl Iterator<Item = &str> {
        self.column(column).map(|cell| cells::read(cell.text).0)
    }

    /// Whether a row has values in both columns.
    pub fn meet(&self, first: usize, second: usize) -> bool {
        let has = |row, column| self.row(row).any(|cell| cell.column == column);
        (0..self.count()).any(|row| has(row, first) && has(row, second))
    }

    /// The first two of `columns` that differ in a row.
    pub fn disagreement(&self, columns: &[usize]) -> Option<[usize; 2]> {
        let columns: HashSet<_> = columns.iter().collect();
        (0..if columns.len() > 1 { self.count() } else { 0 }).find_map(|row| {
            let mut filled = self.row(row).filter(|cell| columns.contains(&cell.column));
            let first = filled.next()?;
            let second = filled.find(|cell| cells::trim(cell.text) != cells::trim(first.text))?;
            Some([first.column.min(second.column), first.column.max(second.column)])
        })
    }

    pub fn describe(&self, source: &Source) -> FileColumn {
        let choice = source.choices.first().cloned();
        FileColumn { label: source.label(), handle: self.handle(source), choice, fields: None }
    }

    /// What picks out `source` in a choice: its heading, or its letters if the heading will not do.
    pub fn handle(&self, source: &Source) -> String {
        let namesakes = self.sources.iter().filter(|other| simplify(&other.heading) == simplify(&source.heading));
        let is_clear = namesakes.count() == 1 && source.shown() == source.heading;
        source.letters.clone().filter(|_| !is_clear).unwrap_or_else(|| source.shown())
    }

    fn cell(&self, index: usize) -> Cell<'_> {
        let start = index.checked_sub(1).map_or(0, |before| self.cells[before].end);
        let StoredCell { end, column, kind } = self.cells[index];
        Cell { column: column.into(), text: &self.text[start as usize..end as usize], kind }
    }
}
