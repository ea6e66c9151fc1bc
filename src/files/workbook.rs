//! Excel's xlsx.

use std::{
    collections::HashSet,
    io::{self, Cursor, Read},
};

use anyhow::{Context, Result, bail, ensure};
use calamine::{DataRef, Reader, SheetType, SheetVisible, Style, Xlsx};
use zip::ZipArchive;

use super::{
    Options, cells,
    grid::{self, Cell, Header, Record, printable},
    raw::{Format, Kind, RawTable},
};

const NO_WORKBOOK: &str = "it is not a whole xlsx workbook; save it as xlsx or CSV";
/// A spreadsheet keeps 15 digits of a number.
const LEAST_ROUNDED: f64 = 1e15;

type Workbook<'a> = Xlsx<Cursor<&'a [u8]>>;

pub fn read(bytes: &[u8], options: &Options) -> Result<RawTable> {
    check_unpacked_size(bytes, options.limits.unpacked_bytes)?;
    let mut workbook = Workbook::new(Cursor::new(bytes)).context(NO_WORKBOOK)?;
    let most = options.limits.sheets;
    ensure!(workbook.sheets_metadata().len() <= most, "it has more than {most} sheets; save the users' one as CSV");
    let (sheet, header) = choose_sheet(&mut workbook, options)?;
    let uncomputed = uncomputed_formulas(&mut workbook, &sheet)?;
    let has_others = workbook.sheets_metadata().len() > 1;
    let records = records(&mut workbook, &sheet, uncomputed, options.limits.unpacked_bytes)?;
    let mut table = grid::read(records, header, Format::Workbook, options)?;
    table.notes.extend(has_others.then(|| format!("Read only the sheet {}.", printable(&sheet))));
    Ok(table)
}

/// The sizes that the archive declares are quick to add up, but may be untrue.
fn check_unpacked_size(bytes: &[u8], limit: u64) -> Result<()> {
    let mut archive = ZipArchive::new(Cursor::new(bytes)).context(NO_WORKBOOK)?;
    let mut total = 0_u64;
    for index in 0..archive.len() {
        total = total.saturating_add(archive.by_index_raw(index).context(NO_WORKBOOK)?.size());
    }
    ensure!(total <= limit, "unpacked, it is larger than the limit of {} MiB; save it as CSV", limit >> 20);
    for index in 0..archive.len() {
        let part = archive.by_index(index).context(NO_WORKBOOK)?;
        let declared = part.size();
        ensure!(io::copy(&mut part.take(declared + 1), &mut io::sink()).context(NO_WORKBOOK)? == declared, NO_WORKBOOK);
    }
    Ok(())
}

/// The sheet that was named, or else the only visible one with a header.
fn choose_sheet(workbook: &mut Workbook, options: &Options) -> Result<(String, Header)> {
    let named = options.sheet.as_deref();
    let sheets = workbook.sheets_metadata().iter().filter(|sheet| match named {
        Some(name) => sheet.name == name,
        None => sheet.typ == SheetType::WorkSheet && sheet.visible == SheetVisible::Visible,
    });
    let sheets: Vec<_> = sheets.map(|sheet| sheet.name.clone()).collect();
    ensure!(!sheets.is_empty(), "it has no such sheet, only {}", list(workbook.sheet_names().iter()));
    let mut found = Vec::new();
    for sheet in sheets {
        let header = Header::find(records(workbook, &sheet, HashSet::new(), options.limits.unpacked_bytes)?, options)?;
        found.extend(header.map(|header| (sheet, header)));
    }
    if found.len() > 1 {
        bail!("several sheets may hold users ({}); choose one with --sheet", list(found.iter().map(|(name, _)| name)));
    }
    found.pop().context(grid::NO_HEADER)
}

fn list<'a>(names: impl Iterator<Item = &'a String>) -> String {
    names.map(|name| printable(name)).collect::<Vec<_>>().join(", ")
}

/// A program that writes a formula may leave its result out, and the cell then passes for an empty one.
fn uncomputed_formulas(workbook: &mut Workbook, sheet: &str) -> Result<HashSet<(u32, u32)>> {
    let mut reader = workbook.worksheet_cells_reader(sheet).context(NO_WORKBOOK)?;
    let mut positions = HashSet::new();
    while let Some(cell) = reader.next_cell_with_formula_metadata().context(NO_WORKBOOK)? {
        positions.extend((cell.formula.is_some() && cell.value == DataRef::Empty).then_some(cell.pos));
    }
    Ok(positions)
}

/// Cell by cell, since a range would take memory for all the space between two far corners.
fn records<'a>(
    workbook: &'a mut Workbook,
    sheet: &str,
    uncomputed: HashSet<(u32, u32)>,
    limit: u64,
) -> Result<impl Iterator<Item = Result<Record<'a>>>> {
    // Any number of cells can refer to one long text.
    let mut total = 0;
    let mut reader = workbook.worksheet_cells_reader(sheet).context(NO_WORKBOOK)?;
    let (mut current, mut has_ended) = (None::<Record>, false);
    let mut next_record = move || {
        while !has_ended && let Some((found, style)) = reader.next_cell_with_style_id().context(NO_WORKBOOK)? {
            let (row, column) = found.get_position();
            let (text, kind) = if uncomputed.contains(&(row, column)) {
                (String::new(), Kind::Uncomputed)
            } else {
                show(found.get_value(), reader.styles().get(style))
            };
            total += text.len() as u64;
            ensure!(total <= limit, "its cells hold more than the limit of {} MiB; split it", limit >> 20);
            if kind == Kind::Text && cells::trim(&text).is_empty() {
                continue;
            }
            let line = row as usize + 1;
            let finished = current.take_if(|record| record.line != line);
            let record = current.get_or_insert_with(|| Record { line, ..Record::default() });
            record.cells.push(Cell { position: column as usize, text: text.into(), kind });
            if finished.is_some() {
                return Ok(finished);
            }
        }
        has_ended = true;
        Ok(current.take())
    };
    Ok(std::iter::from_fn(move || next_record().transpose()))
}

/// A value as the person saw it, and whether it is still what they typed.
fn show(value: &DataRef, style: Option<&Style>) -> (String, Kind) {
    let text = match value {
        DataRef::Empty => String::new(),
        DataRef::String(text) => text.clone(),
        DataRef::SharedString(text) => (*text).to_owned(),
        DataRef::Bool(flag) => flag.to_string(),
        DataRef::Int(number) => format!("{number:00$}", least_digits(style)),
        DataRef::Float(number) if number.abs() < LEAST_ROUNDED => format!("{number:00$}", least_digits(style)),
        DataRef::Float(number) => return (number.to_string(), Kind::Rounded),
        DataRef::DateTime(time) => {
            let (year, month, day, ..) = time.to_ymd_hms_milli();
            return (format!("{year:04}-{month:02}-{day:02}"), Kind::Date);
        }
        DataRef::DateTimeIso(text) | DataRef::DurationIso(text) => return (text.clone(), Kind::Date),
        DataRef::Error(_) => return (String::new(), Kind::SpreadsheetError),
    };
    (text, Kind::Text)
}

/// A format such as `0000 000000` shows leading zeros that the number does not have.
fn least_digits(style: Option<&Style>) -> usize {
    let code = style.and_then(|style| style.number_format.as_ref()).map_or("", |format| &format.format_code);
    if code.chars().all(|c| "0 -/()\\\"".contains(c)) { code.matches('0').count().min(32) } else { 0 }
}
