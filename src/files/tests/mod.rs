//! The readers, on files as people save them.

mod delimited;
mod groups;
mod json;
mod layouts;
mod mapping;
mod samples;
mod status;
mod values;
mod workbook;
mod xlsx;

use super::{Options, Table};
use crate::model::users::import::{Fault, Row, Rows};

const CLEAN: &str = "name,email,areacode,phone,enabled,description
ines,ines@example.org,0049,15550100,true,Zürich office
omar,,,,false,\"Sales, north\"
";

fn try_read(file: impl AsRef<[u8]>, options: &Options) -> Result<Table, String> {
    super::read(file.as_ref(), options).map_err(|error| format!("{error:#}"))
}

/// With the choices of `--column`, in the middle of 2026.
fn choosing(columns: &[&str]) -> Options {
    let columns = columns.iter().map(|choice| choice.parse().unwrap()).collect();
    Options { columns, today: "2026-06-15".parse().unwrap(), ..Options::default() }
}

#[track_caller]
fn read(file: impl AsRef<[u8]>) -> Table {
    try_read(file, &choosing(&[])).unwrap()
}

fn unused(table: &Table) -> Vec<&str> {
    table.mapping.unused().collect()
}

/// Each user's name, whether they are disabled, and any e-mail address, phone and groups.
#[track_caller]
fn users(table: &Table) -> Vec<String> {
    let show = |Row { change, groups, .. }| {
        let mut parts = vec![change.name.unwrap().to_string()];
        parts.extend((change.enabled == Some(false)).then(|| "off".to_owned()));
        parts.extend(change.email.flatten().map(|email| email.to_string()));
        parts.extend(change.phone.flatten().map(|phone| phone.key()));
        parts.extend(groups.iter().flatten().map(|group| format!("[{group}]")));
        parts.join(" ")
    };
    rows(table).into_iter().map(show).collect()
}

/// Why the file as a whole is refused.
#[track_caller]
fn refusal(file: impl AsRef<[u8]>, options: &Options) -> String {
    try_read(file, options).err().unwrap()
}

/// The faults of the rows, as they are printed.
fn faults(table: &Table) -> Vec<String> {
    let of_row = |index| table.row(index).faults.into_iter().map(move |error| Fault { row: Some(index), error });
    table.describe(&(0..table.count()).flat_map(of_row).collect::<Vec<_>>()).collect()
}

#[track_caller]
fn rows(table: &Table) -> Vec<Row> {
    assert_eq!(faults(table), [""; 0]);
    (0..table.count()).map(|index| table.row(index)).collect()
}

#[track_caller]
fn assert_same_as_clean(table: &Table) {
    assert_eq!(format!("{:#?}", rows(table)), format!("{:#?}", rows(&read(CLEAN))));
}

/// Each fault begins with the text in its place.
#[track_caller]
fn assert_faults(table: &Table, beginnings: &[&str]) {
    let faults = faults(table);
    assert_eq!(faults.len(), beginnings.len(), "{faults:#?}");
    for (fault, beginning) in faults.iter().zip(beginnings) {
        assert!(fault.starts_with(beginning), "{fault}\ndoes not begin with\n{beginning}");
    }
}

#[test]
fn the_clean_file_gives_its_values() {
    let [ines, omar] = rows(&read(CLEAN)).try_into().unwrap();

    let (ines, omar) = (ines.change, omar.change);
    assert_eq!(ines.name.unwrap().as_str(), "ines");
    assert_eq!(ines.email.flatten().unwrap().as_str(), "ines@example.org");
    assert_eq!(ines.phone.flatten().unwrap().key(), "49-15550100");
    assert_eq!(ines.description.unwrap().as_str(), "Zürich office");
    assert_eq!((ines.enabled, omar.enabled), (Some(true), Some(false)));
    assert_eq!((omar.email, omar.phone), (None, None));
    assert_eq!(omar.description.unwrap().as_str(), "Sales, north");
}

#[test]
fn what_is_no_list_of_users_is_refused_with_its_cause() {
    for (file, cause) in [
        (&b""[..], "empty"),
        (b"ines,ines@example.org\n", "no header"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1", "save it as .xlsx"),
        (b"\x1f\x8b\x08", "gzip"),
        (b"PK\x03\x04 cut short", "not a whole xlsx"),
        (b"name\nin\0es\n", "line 2 has a zero byte"),
        (b"{\"users\": [{\"name\": \"ines\"}", "not valid JSON"),
        (b"// Staff\n[{\"name\": \"ines\"}]", "JSON begins in line 2"),
        (b"name,Mobile,Cell\nines,+49 1,+49 2\n", "column B (Mobile) and column C (Cell) stand for the same field"),
    ] {
        let refusal = refusal(file, &Options::default());
        assert!(refusal.contains(cause), "{refusal}");
    }
}

#[test]
fn reading_ends_at_a_limit() {
    let within = |limits| Options { limits, ..Options::default() };
    let (small, short) =
        (super::Limits { bytes: 1 << 20, ..<_>::default() }, super::Limits { rows: 2, ..<_>::default() });

    let endless = super::read(std::io::repeat(b'a'), &within(small));
    assert!(endless.err().unwrap().to_string().contains("limit of 1 MiB"));
    assert_same_as_clean(&try_read(CLEAN, &within(short)).unwrap());
    for file in ["name\na\nb\nc\n", r#"[{"name": "a"}, {"name": "b"}, {"name": "c"}]"#] {
        assert!(refusal(file, &within(short)).contains("limit of 2 rows"));
    }
}
