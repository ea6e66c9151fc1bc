//! What CSV and worksheets share: a header somewhere near the top, and rows under it.

use std::{
    borrow::Cow,
    collections::{BTreeMap, HashMap},
};

use anyhow::{Context, Result, anyhow};

use super::{
    Limits, cells,
    columns::{Column, match_headings},
    table::{Cells, Format, Table},
};
use crate::model::error::{Code, Error};

/// How many rows that are not blank are searched for the header.
pub const HEADER_WITHIN: usize = 50;

pub const NO_HEADER: &str = "it has no header: no row near the top has a cell that says name or username";

/// A row that is not blank.
#[derive(Default)]
pub struct Record<'a> {
    pub line: usize,
    /// Those that are not blank.
    pub cells: Vec<Cell<'a>>,
    /// The number of cells, blank ones included, if the format tells.
    pub width: Option<usize>,
    /// Why the row cannot be split into cells.
    pub breakage: Option<&'static str>,
}

pub struct Cell<'a> {
    /// From 0.
    pub position: usize,
    pub text: Cow<'a, str>,
    /// Why the text is not what was typed.
    pub damage: Option<&'static str>,
}

/// The row that is most like a header.
#[derive(Clone, Copy)]
pub struct Header {
    pub line: usize,
    pub known_columns: usize,
    pub cells: usize,
    name_position: usize,
}

impl Header {
    /// Goes by the number of known columns, since a title may well say "Name" or "User". So may a user's row, but that
    /// is no wider than the header, and has no heading where the names are.
    pub fn find<'a>(records: impl Iterator<Item = Result<Record<'a>>>) -> Result<Option<Self>> {
        let mut best: Option<Self> = None;
        for record in records.take(HEADER_WITHIN) {
            let Record { line, cells, .. } = record?;
            let known: Vec<_> =
                cells.iter().filter_map(|cell| Some((cell.position, Column::headed(&cell.text)?))).collect();
            let Some(&(name_position, _)) = known.iter().find(|(_, column)| *column == Column::Name) else { continue };
            let beats = |best: Self| {
                let is_no_user = cells.len() > best.cells || known.iter().any(|(at, _)| *at == best.name_position);
                known.len() > best.known_columns && is_no_user
            };
            if best.is_none_or(beats) {
                best = Some(Self { line, known_columns: known.len(), cells: cells.len(), name_position });
            }
        }
        Ok(best)
    }
}

pub fn read<'a>(
    mut records: impl Iterator<Item = Result<Record<'a>>>,
    header: Header,
    format: Format,
    limits: Limits,
) -> Result<Table> {
    let mut table = Table::new(format, limits);
    let mut titles = 0;
    let header = loop {
        let record = records.next().context(NO_HEADER)??;
        if record.line == header.line {
            break record;
        }
        titles += 1;
    };
    if titles > 0 {
        table.notes.push(format!("Skipped what stands above the header in line {}.", header.line));
    }
    let mut layout = Layout::new(&header, &mut table)?;
    for record in records {
        layout.add(&record?, &mut table)?;
    }
    layout.finish(&mut table);
    Ok(table)
}

struct Layout {
    columns: HashMap<usize, Column>,
    width: Option<usize>,
    /// The empty cells beyond the header in the first row. Some programs end every row with a separator.
    padding: Option<usize>,
    /// The headings of the other columns, by position.
    ignored: BTreeMap<usize, String>,
    /// Each with the first line to which it applies.
    notes: BTreeMap<&'static str, usize>,
}

impl Layout {
    fn new(header: &Record, table: &mut Table) -> Result<Self> {
        let headings: Vec<_> = header.cells.iter().map(|cell| cells::trim(&cell.text)).collect();
        let label = |at: usize| format!("column {} ({})", letters(header.cells[at].position), printable(headings[at]));
        let columns = match_headings(&headings).map_err(|(first, second)| {
            anyhow!("{} and {} stand for the same field; remove or rename one", label(first), label(second))
        })?;
        let mut layout = Self {
            columns: HashMap::new(),
            width: header.width,
            padding: None,
            ignored: BTreeMap::new(),
            notes: BTreeMap::new(),
        };
        for (at, (cell, column)) in header.cells.iter().zip(columns).enumerate() {
            if let Some(column) = column {
                layout.columns.insert(cell.position, column);
                table.labels[column as usize] = Some(label(at));
            } else {
                layout.ignored.insert(cell.position, printable(headings[at]));
            }
        }
        Ok(layout)
    }

    fn add(&mut self, record: &Record, table: &mut Table) -> Result<()> {
        if let Some(cause) = record.breakage.or_else(|| self.misfit(record)) {
            return table.push(record.line, Cells::default(), vec![Error::new(Code::InvalidValue, cause)]);
        }
        let (mut texts, mut faults) = (Cells::default(), Vec::new());
        for cell in &record.cells {
            match (self.columns.get(&cell.position), cell.damage) {
                (Some(column), Some(damage)) => faults.push(Error::invalid(column.field(), damage)),
                (Some(column), None) => texts[*column as usize] = &cell.text,
                (None, _) => drop(self.ignored.entry(cell.position).or_insert_with(|| unnamed(cell.position))),
            }
        }
        let password = texts[Column::Password as usize];
        if cells::trim(password) != password {
            self.notes.entry("Dropped the spaces around passwords").or_insert(record.line);
        }
        if record.width < self.width {
            self.notes.entry("Took the cells that short rows lack for empty ones").or_insert(record.line);
        }
        table.push(record.line, texts, faults)
    }

    /// Why a row that can be read is no user.
    fn misfit(&mut self, record: &Record) -> Option<&'static str> {
        let column = |cell: &Cell| self.columns.get(&cell.position).copied();
        let mut known = record.cells.iter().filter(|cell| column(cell).is_some());
        let is_heading = |cell: &Cell| Column::headed(&cell.text) == column(cell);
        let is_number = |cell: &Cell| cells::is_digits(cells::trim(&cell.text));
        let (first, others) = record.cells.split_first()?;
        let padding = record.width.zip(self.width).map_or(0, |(own, header)| own.saturating_sub(header));
        if self.width.is_some_and(|width| record.cells.last().is_some_and(|cell| cell.position >= width)) {
            Some("the row has more cells than the header; a cell that contains the separator needs quotes around it")
        } else if *self.padding.get_or_insert(padding) != padding {
            Some("this row or the first has a separator too many; a cell that contains one needs quotes around it")
        } else if is_total(&first.text) && others.iter().all(is_number) {
            Some("the row looks like a total, not a user; remove it")
        } else if known.clone().count() > 1 && known.all(is_heading) {
            Some("the row repeats the header; remove it")
        } else {
            None
        }
    }

    fn finish(self, table: &mut Table) {
        table.ignored_columns = self.ignored.into_values().collect();
        table.notes.extend(self.notes.iter().map(|(note, line)| format!("{note}, first in line {line}.")));
    }
}

fn is_total(text: &str) -> bool {
    ["total", "totals", "grand total", "sum", "count"].iter().any(|word| cells::trim(text).eq_ignore_ascii_case(word))
}

fn unnamed(position: usize) -> String {
    format!("column {} (no heading)", letters(position))
}

/// A heading on one line, with nothing in it that a terminal would obey.
pub fn printable(heading: &str) -> String {
    heading.chars().take(60).map(|c| if c.is_control() { ' ' } else { c }).collect()
}

/// As a spreadsheet names a column: A to Z, then AA.
fn letters(position: usize) -> String {
    let last = char::from(b'A' + (position % 26) as u8);
    if position < 26 { last.to_string() } else { format!("{}{last}", letters(position / 26 - 1)) }
}
