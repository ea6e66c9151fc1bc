use super::{
    xlsx::{text_row, workbook},
    *,
};
use crate::files::Limits;

fn staff() -> String {
    let numbers = r#"<row r="4"><c r="A4" t="inlineStr"><is><t>ines</t></is></c>
        <c r="B4" t="str"><f>A4&amp;"@example.org"</f><v>ines@example.org</v></c>
        <c r="C4"><v>49</v></c><c r="D4"><v>1.55501E7</v></c><c r="E4" t="b"><v>1</v></c>
        <c r="F4" t="inlineStr"><is><t>Zürich office</t></is></c></row>"#;
    text_row(1, &["Staff"])
        + &text_row(3, &["Username", "E-mail", "Country code", "Mobile", "Enabled", "Description"])
        + numbers
        + &text_row(9, &["omar", "", "", "", "no", "Sales, north"])
}

fn with_phone(cell: &str) -> Table {
    let row = text_row(2, &["ines", "0049"]).replace("</row>", &format!("<c r=\"C2\" {cell}</c></row>"));
    read(workbook(&[("Staff", &(text_row(1, &["name", "areacode", "phone"]) + &row))]))
}

#[test]
fn typed_cells_on_the_sheet_that_has_a_header_give_the_same_users() {
    let table = read(workbook(&[("Cover", &text_row(1, &["Confidential"])), ("Staff", &staff())]));

    assert_same_as_clean(&table);
    assert_eq!(table.notes, ["Skipped what stands above the header in line 3.", "Read only the sheet Staff."]);
}

#[test]
fn of_several_sheets_with_users_one_must_be_chosen() {
    let file = workbook(&[("Former", &text_row(1, &["name"])), ("Staff", &staff())]);
    let sheet = |name: &str| Options { sheet: Some(name.to_owned()), ..Options::default() };

    assert!(refusal(&file, &Options::default()).contains("(Former, Staff); choose one with --sheet"));
    assert!(refusal(&file, &sheet("Other")).contains("only Former, Staff"));
    assert_same_as_clean(&try_read(&file, &sheet("Staff")).unwrap());
}

#[test]
fn a_number_keeps_the_leading_zeros_that_its_format_shows() {
    let phone = rows(&with_phone(r#"s="2"><v>15550100</v>"#)).remove(0).change.phone.flatten().unwrap();

    assert_eq!(phone.number(), "015550100");
}

#[test]
fn a_cell_that_has_lost_its_value_is_a_fault() {
    for (cell, cause) in [
        (r#"s="1"><v>46000</v>"#, "was turned into a date"),
        ("><v>1.55501001234568E+17</v>", "was turned into a number, which keeps 15 digits"),
        (r#"t="e"><v>#REF!</v>"#, "holds a spreadsheet's error"),
        ("><f>A1</f>", "is a formula without a result"),
    ] {
        assert_faults(&with_phone(cell), &[&format!("row 2, column C (phone): phone {cause}")]);
    }
}

#[test]
fn a_date_cell_tells_when_a_user_expires() {
    let row = |number, day| {
        text_row(number, &["ines"]).replace("</row>", &format!(r#"<c r="B{number}" s="1"><v>{day}</v></c></row>"#))
    };
    let sheet = text_row(1, &["name", "Valid until"]) + &row(2, 46_000) + &row(3, 47_000);

    assert_eq!(users(&read(workbook(&[("Staff", &sheet)]))), ["ines off", "ines"]);
}

#[test]
fn a_small_workbook_that_unpacks_to_a_large_one_is_refused() {
    let file = workbook(&[("Staff", &" ".repeat(1 << 20))]);
    let limits = Limits { unpacked_bytes: 1 << 20, ..Limits::default() };

    assert!(file.len() < 10_000);
    assert!(refusal(file, &Options { limits, ..Options::default() }).contains("unpacked, it is larger than the limit"));
}
