//! What CSV and worksheets share: a header somewhere near the top, and rows under it.

use std::{
    borrow::Cow,
    collections::{BTreeMap, HashMap},
};

use anyhow::{Context, Result, ensure};

use super::{
    Options, cells,
    mapping::{Assignment, Column, Field, Meaning, Switch, simplify},
    raw::{self, Format, Kind, RawTable},
    status::lists,
};

/// How many rows that are not blank are searched for the header.
pub const HEADER_WITHIN: usize = 50;

pub const NO_HEADER: &str = "it has no header: no row near the top has a cell that says name, username or \
    e-mail; if the names are under another heading, add --column HEADING=name";

const NO_PEOPLE: &str = "group groupofnames posixgroup computer contact organizationalunit container domaindns";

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
    pub kind: Kind,
}

/// The row that is most like a header.
#[derive(Clone, Copy)]
pub struct Header {
    pub line: usize,
    /// The number of known columns, and whether one is for names and not only for addresses.
    pub merit: (usize, bool),
    pub cells: usize,
    name_position: usize,
}

impl Header {
    /// Goes by the number of known columns, since a title may well say "Name" or "User". So may a user's row, but that
    /// is no wider than the header, and has no heading where the names are.
    pub fn find<'a>(records: impl Iterator<Item = Result<Record<'a>>>, options: &Options) -> Result<Option<Self>> {
        let choices = &options.columns;
        let mut best: Option<Self> = None;
        for record in records.take(HEADER_WITHIN) {
            let Record { line, cells, .. } = record?;
            let first_cells = || cells.iter().take(options.limits.columns);
            let known: Vec<_> =
                first_cells().filter_map(|cell| Some((cell.position, field_headed(&cell.text, choices)?))).collect();
            let position = |column| known.iter().find(|(_, field)| *field == Field::Value(column)).map(|(at, _)| *at);
            let by_letters = || {
                let mut names = choices.iter().filter(|choice| choice.field == Some(Field::Value(Column::Name)));
                names.find_map(|choice| {
                    first_cells().map(|cell| cell.position).find(|at| letters(*at) == choice.heading)
                })
            };
            let name_position = position(Column::Name).or_else(|| position(Column::Email)).or_else(by_letters);
            let Some(name_position) = name_position else { continue };
            let merit = (known.len(), position(Column::Name).is_some());
            let beats = |best: Self| {
                let is_no_user = cells.len() > best.cells || known.iter().any(|(at, _)| *at == best.name_position);
                merit > best.merit && is_no_user
            };
            if best.is_none_or(beats) {
                best = Some(Self { line, merit, cells: cells.len(), name_position });
            }
        }
        Ok(best)
    }
}

fn field_headed(text: &str, choices: &[Assignment]) -> Option<Field> {
    let heading = cells::trim(text);
    choices.iter().filter(|choice| choice.is_for(heading)).find_map(|choice| choice.field).or_else(
        || match Meaning::of(heading) {
            Meaning::Value(column, _) => Some(Field::Value(column)),
            Meaning::Switch(switch) => Some(Field::Switch(switch)),
            Meaning::Status => Some(Field::Switch(Switch::Enabled)),
            Meaning::State | Meaning::Doubtful(_) | Meaning::Unused => None,
        },
    )
}

pub fn read<'a>(
    mut records: impl Iterator<Item = Result<Record<'a>>>,
    header: Header,
    format: Format,
    options: &Options,
) -> Result<RawTable> {
    let mut table = RawTable::new(format, options);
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
    options.limits.check_columns(header.cells.len())?;
    let mut layout = Layout::new(&header, &options.columns, &mut table)?;
    for record in records {
        layout.add(&record?, &mut table)?;
    }
    layout.finish(&mut table);
    Ok(table)
}

struct Layout {
    /// The source at each position.
    columns: Vec<Option<usize>>,
    /// The simplified heading of each column that gives a field, by position.
    headings: HashMap<usize, String>,
    password_position: Option<usize>,
    /// Of `objectClass`. A directory exports its groups and computers too.
    class_position: Option<usize>,
    /// Those that can be meant for a column without a heading.
    choices: Vec<Assignment>,
    width: Option<usize>,
    /// The empty cells beyond the header in the first row. Some programs end every row with a separator.
    padding: Option<usize>,
    /// Each with the first line to which it applies.
    notes: BTreeMap<&'static str, usize>,
}

impl Layout {
    fn new(header: &Record, choices: &[Assignment], table: &mut RawTable) -> Result<Self> {
        // A heading such as ID is not also the letters of a column.
        let is_heading = |choice: &Assignment| header.cells.iter().any(|cell| choice.is_for(cells::trim(&cell.text)));
        let mut layout = Self {
            columns: Vec::new(),
            headings: HashMap::new(),
            password_position: None,
            class_position: header
                .cells
                .iter()
                .find(|cell| simplify(&cell.text) == "objectclass")
                .map(|it| it.position),
            choices: choices.iter().filter(|choice| !is_heading(choice)).cloned().collect(),
            width: header.width,
            padding: None,
            notes: BTreeMap::new(),
        };
        for Cell { position, text, .. } in &header.cells {
            let own = choices.iter().filter(|choice| choice.is_for(cells::trim(text)));
            layout.add_source(*position, cells::trim(text), own.cloned().collect(), table)?;
            let Some(field) = field_headed(text, choices) else { continue };
            layout.headings.insert(*position, simplify(text));
            if field == Field::Value(Column::Password) {
                layout.password_position = Some(*position);
            }
        }
        Ok(layout)
    }

    fn add_source(
        &mut self,
        position: usize,
        heading: &str,
        mut choices: Vec<Assignment>,
        table: &mut RawTable,
    ) -> Result<()> {
        choices.extend(self.choices.iter().filter(|choice| choice.heading == letters(position)).cloned());
        ensure!(position < raw::MOST_COLUMNS, "it has a cell beyond the last column of a spreadsheet");
        self.columns.resize(self.columns.len().max(position + 1), None);
        self.columns[position] = Some(table.add_source(heading, Some(letters(position)), choices)?);
        Ok(())
    }

    fn add(&mut self, record: &Record, table: &mut RawTable) -> Result<()> {
        if let Some(cause) = record.breakage.or_else(|| self.misfit(record)) {
            return table.push_broken(record.line, cause.to_owned());
        }
        let classes = record.cells.iter().find(|cell| Some(cell.position) == self.class_position);
        if classes.is_some_and(|cell| cell.text.split(';').any(|class| lists(NO_PEOPLE, &simplify(class)))) {
            self.notes.entry("Skipped the rows whose objectClass is no person's").or_insert(record.line);
            return Ok(());
        }
        for cell in &record.cells {
            if self.columns.get(cell.position).is_none_or(Option::is_none) {
                self.add_source(cell.position, "", Vec::new(), table)?;
            }
            if self.password_position == Some(cell.position) && cells::trim(&cell.text) != cell.text {
                self.notes.entry("Dropped the spaces around passwords").or_insert(record.line);
            }
        }
        if record.width < self.width {
            self.notes.entry("Took the cells that short rows lack for empty ones").or_insert(record.line);
        }
        let cells = record.cells.iter().filter_map(|cell| {
            Some(raw::Cell { column: self.columns[cell.position]?, text: &cell.text, kind: cell.kind })
        });
        table.push(record.line, cells)
    }

    /// Why a row that can be read is no user.
    fn misfit(&mut self, record: &Record) -> Option<&'static str> {
        let mut known = record.cells.iter().filter_map(|cell| Some((&cell.text, self.headings.get(&cell.position)?)));
        let is_number = |cell: &Cell| cells::is_digits(cells::trim(&cell.text));
        let (first, others) = record.cells.split_first()?;
        let padding = record.width.zip(self.width).map_or(0, |(own, header)| own.saturating_sub(header));
        if self.width.is_some_and(|width| record.cells.last().is_some_and(|cell| cell.position >= width)) {
            Some("the row has more cells than the header; a cell that contains the separator needs quotes around it")
        } else if *self.padding.get_or_insert(padding) != padding {
            Some("this row or the first has a separator too many; a cell that contains one needs quotes around it")
        } else if is_total(&first.text) && others.iter().all(is_number) {
            Some("the row looks like a total, not a user; remove it")
        } else if known.clone().nth(1).is_some() && known.all(|(text, heading)| simplify(text) == *heading) {
            Some("the row repeats the header; remove it")
        } else {
            None
        }
    }

    fn finish(self, table: &mut RawTable) {
        table.notes.extend(self.notes.iter().map(|(note, line)| format!("{note}, first in line {line}.")));
    }
}

fn is_total(text: &str) -> bool {
    ["total", "totals", "grand total", "sum", "count"].iter().any(|word| cells::trim(text).eq_ignore_ascii_case(word))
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
