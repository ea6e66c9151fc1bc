//! LDIF (RFC 2849), as `ldapsearch`, `slapcat` and `ldifde` write it. An attribute is a column.

use anyhow::Result;
use base64::{Engine, engine::general_purpose::STANDARD};
use serde_json::json;

use super::{
    Options,
    mapping::{Column, Field, Meaning},
    raw::{Cell, Format, Kind, RawTable},
    status::lists,
};

const PEOPLE: &str = "person organizationalperson inetorgperson nsperson user account posixaccount";
/// They are of the class `user` too.
const MACHINES: &str = "computer";
/// Comments, and what `ldapsearch` reports between entries.
const NO_ATTRIBUTES: [&str; 7] = ["#", "version:", "search:", "result:", "ref:", "control:", "pagedresults:"];

pub fn is_ldif(text: &str) -> bool {
    let mut lines = text.split(['\r', '\n']).filter(|line| !line.is_empty() && !line.starts_with(['#', ' ']));
    lines.find(|line| line.trim_end() != "version: 1").is_some_and(|line| line.starts_with("dn:"))
}

pub fn read(text: &str, options: &Options) -> Result<RawTable> {
    let mut table = RawTable::new(Format::Ldif, options);
    let (mut entry, mut start, mut others) = (Vec::<String>::new(), 0, 0);
    let line_end = if text.contains('\n') { '\n' } else { '\r' };
    for (number, line) in (1..).zip(text.split(line_end).map(|line| line.trim_end_matches('\r')).chain([""])) {
        if let (Some(rest), Some(last)) = (line.strip_prefix(' '), entry.last_mut()) {
            last.push_str(rest);
        } else if !line.is_empty() {
            start = if entry.is_empty() || line.starts_with("dn:") { number } else { start };
            entry.push(line.to_owned());
        } else {
            entry.retain(|line| !NO_ATTRIBUTES.iter().any(|start| line.starts_with(start)));
            others += usize::from(!entry.is_empty() && !add(&entry, start, options, &mut table)?);
            entry.clear();
        }
    }
    table.notes.extend((others > 0).then(|| format!("Entries that are no people, and were skipped: {others}.")));
    Ok(table)
}

/// Says whether the entry is a person.
fn add(lines: &[String], line: usize, options: &Options, table: &mut RawTable) -> Result<bool> {
    let Some(attributes) = lines.iter().map(|line| attribute(line)).collect::<Option<Vec<_>>>() else {
        table.push_broken(line, "the entry has a line that is no attribute with its value".to_owned())?;
        return Ok(true);
    };
    let values = |wanted| attributes.iter().filter(move |(name, _)| name.eq_ignore_ascii_case(wanted)).map(|it| &it.1);
    let is_of = |classes| values("objectClass").any(|class| lists(classes, &class.to_lowercase()));
    if values("changetype").any(|change| change != "add") || values("dn").count() != 1 {
        table.push_broken(
            line,
            "the entry is a change, or has no dn of its own; one empty line ends an entry".to_owned(),
        )?;
        return Ok(true);
    }
    let is_person = match values("objectClass").next() {
        Some(_) => is_of(PEOPLE) && !is_of(MACHINES),
        None => values("uid").chain(values("sAMAccountName")).next().is_some(),
    };
    if !is_person {
        return Ok(false);
    }
    let mut cells: Vec<(usize, String)> = Vec::new();
    for (name, value) in attributes.iter().filter(|(_, value)| !value.is_empty()) {
        let column = table.keyed_source(name, &options.columns)?;
        let source = &table.sources[column];
        let is_groups = matches!(source.meaning, Meaning::Value(Column::Groups, _))
            || source.choices.iter().any(|choice| choice.field == Some(Field::Value(Column::Groups)));
        // Of several addresses or phones the first counts, but any value can switch the user off.
        let is_further = matches!(source.meaning, Meaning::Value(..)) && cells.iter().any(|(at, _)| *at == column);
        if !is_further {
            cells.push((
                column,
                if is_groups { json!(values(name).collect::<Vec<_>>()).to_string() } else { value.clone() },
            ));
        }
    }
    table.push(line, cells.iter().map(|(column, text)| Cell { column: *column, text, kind: Kind::Text }))?;
    Ok(true)
}

/// A value in base64 may be a picture or a GUID, which no field takes.
fn attribute(line: &str) -> Option<(&str, String)> {
    let (name, value) = line.split_once(':')?;
    let value = match value.strip_prefix(':') {
        Some(encoded) => String::from_utf8_lossy(&STANDARD.decode(encoded.trim()).ok()?).into_owned(),
        None => value.trim().to_owned(),
    };
    Some((name, value))
}
