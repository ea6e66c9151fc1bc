//! CSV, with any of the usual separators.
//!
//! The csv crate reads on after a quote that is never closed, so that all later rows vanish into one cell without
//! a word. It also takes a quote after padding for text. Hence the splitting is done here.

use std::{borrow::Cow, cmp::Reverse};

use anyhow::{Context, Result, ensure};

use super::{
    Options, cells,
    encoding::count_line_ends,
    grid::{self, Cell, Header, Record},
    json,
    raw::{Format, Kind, MOST_COLUMNS, RawTable},
};

const SEPARATORS: [char; 4] = ['|', '\t', ';', ','];

pub fn read(text: &str, options: &Options) -> Result<RawTable> {
    // DOS ends a file with Ctrl-Z.
    let text = text.trim_end_matches('\u{1a}');
    ensure!(!cells::trim(text).is_empty(), "it is empty");
    let readers = match Records::after_declaration(text) {
        Some(declared) => vec![declared],
        None => SEPARATORS.map(|separator| Records { rest: text, line: 1, separator }).into(),
    };
    let mut candidates = Vec::new();
    for records in readers {
        candidates.extend(Header::find(records.map(Ok), options)?.map(|header| (header, records)));
    }
    let best = candidates.into_iter().max_by_key(|(header, _)| (header.merit, Reverse(header.line), header.cells));
    let (header, records) = best.with_context(|| why_no_header(text))?;
    grid::read(records.map(Ok), header, Format::Delimited, options)
}

fn why_no_header(text: &str) -> String {
    match text.lines().take(grid::HEADER_WITHIN).position(json::is_json) {
        Some(at) => format!("JSON begins in line {}; remove what stands before it", at + 1),
        None => grid::NO_HEADER.to_owned(),
    }
}

#[derive(Clone, Copy)]
struct Records<'a> {
    rest: &'a str,
    line: usize,
    separator: char,
}

impl<'a> Iterator for Records<'a> {
    type Item = Record<'a>;

    fn next(&mut self) -> Option<Record<'a>> {
        while !self.rest.is_empty() {
            let start = *self;
            match self.record() {
                Ok(record) if record.cells.is_empty() => {}
                Ok(record) => return Some(record),
                Err(cause) => {
                    *self = start;
                    self.skip_line();
                    return Some(Record { line: start.line, breakage: Some(cause), ..Record::default() });
                }
            }
        }
        None
    }
}

impl<'a> Records<'a> {
    /// Excel's first line `sep=;`.
    fn after_declaration(text: &'a str) -> Option<Self> {
        let (start, rest) = text.trim_start_matches('"').split_at_checked(4)?;
        let separator = rest.chars().next().filter(|c| start.eq_ignore_ascii_case("sep=") && !"\r\n\"".contains(*c))?;
        let mut records = Self { rest: text, line: 1, separator };
        records.skip_line();
        Some(records)
    }

    fn record(&mut self) -> Result<Record<'a>, &'static str> {
        let (line, mut cells) = (self.line, Vec::new());
        for position in 0..MOST_COLUMNS {
            let text = self.cell()?;
            if !cells::trim(&text).is_empty() {
                cells.push(Cell { position, text, kind: Kind::Text });
            }
            if let Some(rest) = self.rest.strip_prefix(self.separator) {
                self.rest = rest;
                continue;
            }
            // What changed the file's line ends has changed those within cells too.
            if let line_end @ ("\r\n" | "\r") = self.skip_line() {
                let broken = cells.iter_mut().filter(|cell| cell.text.contains(line_end));
                broken.for_each(|cell| cell.text = cell.text.replace(line_end, "\n").into());
            }
            return Ok(Record { line, cells, width: Some(position + 1), breakage: None });
        }
        Err("the row has more cells than a spreadsheet can have")
    }

    fn cell(&mut self) -> Result<Cow<'a, str>, &'static str> {
        let ends = [self.separator, '\r', '\n'];
        let is_padding = |c| cells::is_padding(c) && !ends.contains(&c);
        let Some(quoted) = self.rest.trim_start_matches(is_padding).strip_prefix('"') else {
            let (text, rest) = self.rest.split_at(self.rest.find(ends).unwrap_or(self.rest.len()));
            self.rest = rest;
            return Ok(text.into());
        };
        let length = closing_quote(quoted).ok_or("a quote is opened and never closed")?;
        let text = &quoted[..length];
        self.rest = quoted[length + 1..].trim_start_matches(is_padding);
        if !self.rest.is_empty() && !self.rest.starts_with(ends) {
            return Err("a quote is not closed where its cell ends; within quotes, a quote is written twice");
        }
        self.line += count_line_ends(text);
        Ok(if text.contains('"') { text.replace("\"\"", "\"").into() } else { text.into() })
    }

    /// Returns the line's end.
    fn skip_line(&mut self) -> &'a str {
        let rest = self.rest.trim_start_matches(|c| c != '\r' && c != '\n');
        let (end, rest) = rest.split_at(if rest.starts_with("\r\n") { 2 } else { rest.len().min(1) });
        self.rest = rest;
        self.line += 1;
        end
    }
}

fn closing_quote(quoted: &str) -> Option<usize> {
    let mut at = quoted.find('"')?;
    while quoted[at + 1..].starts_with('"') {
        at += 2 + quoted[at + 2..].find('"')?;
    }
    Some(at)
}
