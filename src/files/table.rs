//! The cells of a file that iamd has a use for, and where each came from.

use std::collections::HashMap;

use anyhow::Result;

use super::{Limits, columns::Column, row::RowParser};
use crate::model::{
    error::Error,
    users::import::{Fault, Row, Rows},
};

const WIDTH: usize = Column::ALL.len();

pub type Cells<'a> = [&'a str; WIDTH];

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Format {
    Delimited,
    Workbook,
    Json,
}

pub struct Table {
    format: Format,
    limits: Limits,
    /// All cells, end to end.
    text: String,
    rows: Vec<StoredRow>,
    /// What the reader found wrong, by row. A fault that names no field makes the whole row unreadable.
    faults: HashMap<usize, Vec<Error>>,
    /// How a person finds each column, such as `column C (E-mail)`.
    pub(super) labels: [Option<String>; WIDTH],
    pub ignored_columns: Vec<String>,
    /// Sentences for the summary about how the file was read.
    pub notes: Vec<String>,
}

struct StoredRow {
    line: usize,
    /// Where in the text each cell begins, and the last one ends.
    bounds: [u32; WIDTH + 1],
}

impl Table {
    pub(super) fn new(format: Format, limits: Limits) -> Self {
        Self {
            format,
            limits,
            text: String::new(),
            rows: Vec::new(),
            faults: HashMap::new(),
            labels: Default::default(),
            ignored_columns: Vec::new(),
            notes: Vec::new(),
        }
    }

    pub(super) fn push(&mut self, line: usize, cells: Cells, faults: Vec<Error>) -> Result<()> {
        self.limits.check_rows(self.rows.len() + 1)?;
        let mut bounds = [u32::try_from(self.text.len())?; WIDTH + 1];
        for (end, cell) in bounds[1..].iter_mut().zip(cells) {
            // A workbook can repeat one long text in any number of cells.
            self.limits.check_size((self.text.len() + cell.len()) as u64)?;
            self.text.push_str(cell);
            *end = u32::try_from(self.text.len())?;
        }
        if !faults.is_empty() {
            self.faults.insert(self.rows.len(), faults);
        }
        self.rows.push(StoredRow { line, bounds });
        Ok(())
    }

    /// One line: where the fault is, and its cause.
    pub fn describe(&self, Fault { row, error }: &Fault) -> String {
        let column = Column::ALL.into_iter().find(|column| error.field.as_deref() == Some(column.field()));
        match (row, column.and_then(|column| self.labels[column as usize].as_ref())) {
            (Some(row), Some(label)) => format!("{}, {label}: {error}", self.place(*row)),
            (Some(row), None) => format!("{}: {error}", self.place(*row)),
            (None, _) => error.to_string(),
        }
    }
}

impl Rows for Table {
    fn count(&self) -> usize {
        self.rows.len()
    }

    fn row(&self, index: usize) -> Row {
        let faults = self.faults.get(&index).cloned().unwrap_or_default();
        if faults.iter().any(|fault| fault.field.is_none()) {
            return Row { faults, ..Row::default() };
        }
        let bounds = self.rows[index].bounds;
        let cells = std::array::from_fn(|at| &self.text[bounds[at] as usize..bounds[at + 1] as usize]);
        RowParser { cells, is_verbatim: self.format == Format::Json, faults }.parse()
    }

    fn place(&self, index: usize) -> String {
        let line = self.rows[index].line;
        match self.format {
            Format::Delimited => format!("line {line}"),
            Format::Workbook => format!("row {line}"),
            // An API's reply is all on one line.
            Format::Json => format!("line {line} (user {})", index + 1),
        }
    }
}
