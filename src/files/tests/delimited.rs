use encoding_rs::{WINDOWS_1251, WINDOWS_1252};
use proptest::prelude::*;

use super::*;

fn separated_by(separator: &str) -> String {
    CLEAN.replace(',', separator).replace(&format!("Sales{separator}"), "Sales,")
}

#[test]
fn every_usual_encoding_gives_the_same_users() {
    let marked = format!("\u{feff}{CLEAN}");
    let utf16 = |text: &str, order: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(order).collect::<Vec<_>>();

    assert_same_as_clean(&read(&marked));
    for text in [CLEAN, &marked] {
        assert_same_as_clean(&read(utf16(text, u16::to_le_bytes)));
        assert_same_as_clean(&read(utf16(text, u16::to_be_bytes)));
    }
    let western = read(WINDOWS_1252.encode(CLEAN).0);
    assert_same_as_clean(&western);
    assert!(western.notes[0].starts_with("Read as Windows-1252, since line 2"));
}

#[test]
fn another_code_page_must_be_named() {
    let file = WINDOWS_1251.encode("name,description\nines,Бухгалтерия\n").0;

    assert!(refusal(&file, &Options::default()).contains("--encoding"));
    let table = try_read(&file, &Options { encoding: Some(WINDOWS_1251), ..Options::default() }).unwrap();
    assert_eq!(rows(&table)[0].change.description.as_ref().unwrap().as_str(), "Бухгалтерия");
}

#[test]
fn mixed_encodings_are_refused() {
    let file = [CLEAN.as_bytes(), b"mira,,,,,K\xf6ln\n"].concat();

    assert!(refusal(file, &Options::default()).starts_with("line 4 is not UTF-8"));
}

#[test]
fn every_usual_layout_gives_the_same_users() {
    for file in [
        separated_by(";"),
        separated_by("\t"),
        separated_by("|"),
        separated_by(" , "),
        separated_by("\u{a0};"),
        format!("sep=;\r\n{}", separated_by(";")),
        format!("\"sep=:\"\n{}", separated_by(":")),
        CLEAN.replace('\n', "\r\n"),
        CLEAN.replace('\n', "\r"),
        CLEAN.replace('\n', "\r\r\n"),
        CLEAN.replace('\n', "\n\n,,,,,\n  \n"),
        CLEAN.replace('\n', ",,\n"),
        CLEAN.trim_end().to_owned(),
        format!("{CLEAN}\u{1a}"),
        format!("[Draft] Staff, March\nUser,Mira Holt\n\n{CLEAN}"),
        CLEAN.replace("name,email,areacode,phone,enabled", " User Name ,E-mail,Country code,MOBILE,Active?"),
        CLEAN.replace("name,email,areacode,phone", "Login,Work email,Dial code,Mobile phone"),
    ] {
        println!("{file}");
        assert_same_as_clean(&read(file));
    }
}

#[test]
fn columns_that_are_not_read_are_named() {
    let table = read("Name,Username,Department,\nInes Roth,ines,Sales,x\n");

    assert_eq!(rows(&table)[0].change.name.as_ref().unwrap().as_str(), "ines");
    assert_eq!(unused(&table), ["Name", "Department", "column D (no heading)"]);
}

#[test]
fn a_row_that_is_no_user_is_a_fault_and_hides_no_later_one() {
    let file = "Staff\nname,description\nines,\"two\nlines\"\nomar,Sales, north\nname,description\nTotal,3\nmira,\"open\n9lives,\n";

    assert_faults(
        &read(file),
        &[
            "line 5: the row has more cells than the header",
            "line 6: the row repeats the header",
            "line 7: the row looks like a total",
            "line 8: a quote is opened and never closed",
            "line 9, column A (name): name must not start with a digit",
        ],
    );
}

proptest! {
    #![proptest_config(crate::model::seeded())]

    #[test]
    fn no_text_makes_a_reader_panic(
        header in "(name,phone,groups\n|sep=|\\[\\{\"name\":|)",
        text in "(name|é|\"|'|,|;|\t|\r|\n| |\\+|0|\\[|\\]|\\{|\\}|=){0,30}",
    ) {
        if let Ok(table) = try_read(header + &text, &Options::default()) {
            prop_assert!(faults(&table).iter().all(|fault| fault.starts_with("line ")));
        }
    }
}

#[test]
fn a_stray_separator_is_a_fault_even_if_the_last_cell_is_empty() {
    for rows in ["omar,Sales,\nines,Sales, Berlin,\n", "ines,Sales, Berlin,\nomar,Sales,\n"] {
        let table = read(format!("name,description,groups\n{rows}"));
        assert_faults(&table, &["line 3: this row or the first has a separator too many"]);
    }
    assert_faults(&read("name,description\nines,Sales,\nomar,,\n"), &[]);
}

#[test]
fn a_title_with_an_address_is_not_the_header() {
    assert_eq!(users(&read("E-mail,office@example.org\nname,Floor\nines,3\n")), ["ines"]);
    assert_eq!(users(&read("E-mail,Role\nines@example.org,User\n")), ["ines ines@example.org"]);
}

#[test]
fn a_user_whose_cells_read_like_headings_is_not_the_header() {
    let table = read("Username,Role,State\nines,User,Active\nomar,Admin,Active\n");

    let names: Vec<_> = rows(&table).into_iter().map(|row| row.change.name.unwrap().to_string()).collect();
    assert_eq!(names, ["ines", "omar"]);
}
