//! A file that has been read, with its columns settled.

use std::collections::{HashMap, HashSet};

use anyhow::{Result, ensure};

use super::{
    cells,
    grid::printable,
    mapping::{Assignment, Column, Field, Mapping, Meaning, Reading, option, settle},
    raw::{Format, Kind, RawTable},
    row::{Cells, RowParser, groups, keycloak},
    status::{self, Doubt, Switch, Verdict},
};
use crate::model::{
    error::{Code, Error},
    users::import::{Fault, Row, Rows},
};

pub struct Table {
    raw: RawTable,
    reading: Reading,
    /// Columns such as `Active` in which a tick says yes, so that an empty cell says no.
    ticked: Vec<usize>,
    /// The rows with a group that would become one with another.
    merges: HashMap<usize, Error>,
    pub mapping: Mapping,
    /// Sentences for the summary about how the file was read.
    pub notes: Vec<String>,
}

/// What the switches of a row say together.
#[derive(Default)]
struct Status {
    enabled: Option<bool>,
    expires_later: bool,
    faults: Vec<Error>,
}

impl Table {
    pub(super) fn new(mut raw: RawTable, choices: &[Assignment]) -> Result<Self> {
        let reading = settle(&raw, choices)?;
        let is_ticked = |at: &usize| {
            reading.fields[*at].contains(&Field::Switch(Switch::Enabled))
                && (raw.sources[*at].meaning != Meaning::Status || !raw.sources[*at].choices.is_empty())
                && raw.sources[*at].is_filled
                && raw.texts(*at).all(|text| status::is_tick(text) || text.starts_with(['✓', '✔', '✅']))
        };
        let ticked = (0..raw.sources.len()).filter(is_ticked).collect();
        let (mapping, notes) = (reading.mapping(&raw), std::mem::take(&mut raw.notes));
        let mut table = Self { raw, reading, ticked, merges: HashMap::new(), mapping, notes };
        table.check_doubts()?;
        table.merges = table.find_merges();
        table.notes.extend(table.notes_on_columns());
        Ok(table)
    }

    /// What each column is read as.
    pub(super) fn fields(&self) -> &[Vec<Field>] {
        &self.reading.fields
    }

    /// One line for each fault: where it is, and its cause. The first in each column adds the option that may help.
    pub fn describe(&self, faults: &[Fault]) -> impl Iterator<Item = String> {
        let mut advised = HashSet::new();
        faults.iter().map(move |Fault { row, error }| {
            let Some(row) = *row else { return error.to_string() };
            let Some(at) = self.source_of(row, error) else { return format!("{}: {error}", self.place(row)) };
            let source = &self.raw.sources[at];
            let advice = match error.field.as_deref() {
                _ if error.message.contains("--column") || !advised.insert(at) => String::new(),
                Some("name") => " (--column HEADING=name takes the names from another column)".to_owned(),
                _ if self.reading.fields[at].iter().any(|field| matches!(field, Field::Switch(_))) => format!(
                    " (correct the cell; with {}, this column switches nobody off)",
                    option(&self.raw.handle(source), None)
                ),
                _ => format!(" ({} leaves the column out)", option(&self.raw.handle(source), None)),
            };
            format!("{}, {}: {error}{advice}", self.place(row), source.label())
        })
    }

    fn source_of(&self, row: usize, error: &Error) -> Option<usize> {
        let field = error.field.as_deref()?;
        let Some(column) = Column::ALL.into_iter().find(|column| column.field() == field) else {
            return self.raw.sources.iter().position(|source| source.label() == field);
        };
        let of = |column| {
            let filled = self.reading.columns_of(column).find(|at| self.raw.row(row).any(|cell| cell.column == *at));
            filled.or_else(|| self.reading.columns_of(column).next())
        };
        // What is missing is the fault of the column that needs it.
        of(column).or_else(|| match column {
            Column::Areacode => of(Column::Phone),
            Column::Phone => of(Column::Areacode),
            Column::XuserType => of(Column::XuserId),
            Column::XuserId => of(Column::XuserType),
            Column::Password => of(Column::PasswordHash),
            _ => None,
        })
    }

    fn status(&self, row: usize) -> Status {
        let (mut status, mut verdict) = (Status::default(), Verdict::Silent);
        for cell in self.raw.row(row) {
            for field in &self.reading.fields[cell.column] {
                let Field::Switch(switch) = field else { continue };
                let text = cells::read(cell.text).0;
                let said = match cell.kind {
                    Kind::SpreadsheetError | Kind::Uncomputed => {
                        Err(cell.kind.complaint().unwrap_or_default().to_owned())
                    }
                    _ if self.ticked.contains(&cell.column) => Ok(Verdict::On),
                    _ => switch.read(text, self.raw.today).map_err(|rule| format!("{rule}, not {:?}", printable(text))),
                };
                status.expires_later |= said == Ok(Verdict::OffLater);
                match said {
                    Ok(said) => verdict = verdict.max(said),
                    // Several columns can be the same switch, so the fault names its own.
                    Err(complaint) => status.faults.push(Error {
                        field: Some(self.raw.sources[cell.column].label()),
                        ..Error::invalid(switch.name(), complaint)
                    }),
                }
            }
        }
        if self.ticked.iter().any(|at| self.raw.row(row).all(|cell| cell.column != *at)) {
            verdict = Verdict::Off;
        }
        status.enabled = (verdict >= Verdict::On).then_some(verdict == Verdict::On);
        status
    }

    /// Stops at a column that is not understood, if it may switch off a user whom no other column does.
    fn check_doubts(&self) -> Result<()> {
        let (mut doubts, mut seen) = (Vec::new(), HashSet::new());
        for row in 0..self.count() {
            for cell in self.raw.row(row) {
                let source = &self.raw.sources[cell.column];
                let (doubt, otherwise) = match source.meaning {
                    Meaning::Doubtful(doubt) => (doubt, None),
                    // A sheet without a status column may have it in its notes.
                    Meaning::Value(Column::Description, _)
                        if status::says_off(cell.text) && self.status(row).enabled.is_none() =>
                    {
                        (Doubt::IfSaidSo, Some(Field::Value(Column::Description)))
                    }
                    _ => continue,
                };
                if source.choices.is_empty() && !seen.contains(&cell.column) && self.status(row).enabled != Some(false)
                {
                    seen.insert(cell.column);
                    let handle = self.raw.handle(source);
                    let readings: Vec<_> =
                        doubt.switches().iter().map(|it| option(&handle, Some(Field::Switch(*it)))).collect();
                    doubts.push(format!(
                        "{} may say that users are switched off, first in {}. If it does, add {}; if not, {}",
                        source.label(),
                        self.place(row),
                        readings.join(" or "),
                        option(&handle, otherwise)
                    ));
                }
            }
        }
        ensure!(doubts.is_empty(), doubts.join("\n"));
        Ok(())
    }

    fn find_merges(&self) -> HashMap<usize, Error> {
        let columns: Vec<_> = self.reading.columns_of(Column::Groups).collect();
        let (mut known, mut merges) = (groups::Known::new(self.reading.has_foreign_groups), HashMap::new());
        for row in 0..if columns.is_empty() { 0 } else { self.count() } {
            for cell in self.raw.row(row).filter(|cell| columns.contains(&cell.column)) {
                let Some((name, first)) = known.add(row, cells::read(cell.text).0) else { continue };
                let complaint = format!(
                    "has {:?}, which would become one with another group in {}: names here are not case-sensitive \
                     and must differ; rename one",
                    printable(&name),
                    self.place(first)
                );
                merges.insert(row, Error::invalid("groups", complaint));
            }
        }
        merges
    }

    /// Whoever keeps such a column may mean no by an empty cell.
    fn says_only_yes(&self, at: usize) -> bool {
        self.reading.fields[at].contains(&Field::Switch(Switch::Enabled))
            && matches!(self.raw.format, Format::Delimited | Format::Workbook)
            && !self.ticked.contains(&at)
            && self.raw.texts(at).all(|text| status::flag(text) == Some(true))
            && (1..self.count()).contains(&self.raw.texts(at).count())
    }

    fn notes_on_columns(&self) -> Vec<String> {
        let mut notes = Vec::new();
        let shown = |at: usize| self.raw.sources[at].shown();
        if let Some(at) = self.reading.columns_of(Column::Name).next().filter(|_| self.reading.shortens_addresses) {
            notes.push(format!("Each name is the part of {} before the @.", shown(at)));
        }
        notes.extend(self.ticked.iter().map(|at| format!("Took an empty cell of {} for no.", shown(*at))));
        for at in (0..self.raw.sources.len()).filter(|at| self.says_only_yes(*at)) {
            notes.push(format!("{} says yes or nothing; its empty cells disable nobody.", shown(at)));
        }
        if self.reading.columns_of(Column::PasswordHash).any(|at| self.raw.texts(at).any(keycloak::has_second_factor)) {
            notes.push("Second factors are not imported; their users have to set up new ones.".to_owned());
        }
        notes
    }
}

impl Rows for Table {
    fn count(&self) -> usize {
        self.raw.count()
    }

    fn row(&self, index: usize) -> Row {
        if let Some(cause) = self.raw.breakages.get(&index) {
            return Row { faults: vec![Error::new(Code::InvalidValue, cause)], ..Row::default() };
        }
        let mut cells = Cells::default();
        for cell in self.raw.row(index) {
            for field in &self.reading.fields[cell.column] {
                if let Field::Value(column) = field {
                    cells[*column as usize] = cell;
                }
            }
        }
        let Status { enabled, expires_later, mut faults } = self.status(index);
        faults.extend(self.merges.get(&index).cloned());
        let mut row = RowParser { cells, raw: &self.raw, reading: &self.reading, faults }.parse();
        row.change.enabled = enabled;
        Row { expires_later, ..row }
    }

    fn place(&self, index: usize) -> String {
        let line = self.raw.line(index);
        match self.raw.format {
            Format::Delimited | Format::Ldif => format!("line {line}"),
            Format::Workbook => format!("row {line}"),
            // An API's reply is all on one line.
            Format::Json => format!("line {line} (user {})", index + 1),
        }
    }
}
