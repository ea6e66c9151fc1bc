use super::*;

fn phones(cells: &str) -> Table {
    read(format!("name;areacode;phone\nines;{cells}\n"))
}

#[test]
fn a_phone_is_read_however_it_was_typed() {
    for (cells, areacode) in [
        ("0049;155 501-00", "0049"),
        ("49;(155) 501.0.0", "0049"),
        ("49.0;15550100.0", "0049"),
        ("=\"0049\";'15550100", "0049"),
        ("+49;+4915550100", "+49"),
        ("'+49;0049 155 50100", "+49"),
        (";+49 155 50100", "+49"),
        (";0049-15550100", "0049"),
        (";+4915550100", "+49"),
        (";+491 5550100", "+49"),
        (";tel:+49-155-50100", "+49"),
        ("'49;15550100", "49"),
    ] {
        let phone = rows(&phones(cells)).remove(0).change.phone.flatten().unwrap();
        assert_eq!((phone.areacode(), phone.number()), (areacode, "15550100"), "{cells}");
    }
}

#[test]
fn a_damaged_or_ambiguous_phone_is_a_fault_that_names_the_cause() {
    for (cells, cause) in [
        ("0049;1.55E+10", "was turned into a number"),
        ("0049;1,55E+10", "was turned into a number"),
        ("0049;#N/A", "holds a spreadsheet's error"),
        ("0049;-50045", "is negative"),
        ("0049;155.501", "must be 1 to 32 digits"),
        ("0049;+33 15550100", "begins with another country code"),
        (";+49 (0) 15550100", "has a (0)"),
        (";+99915550100", "begins with no known country code"),
        (";+4915550100155501001", "is too long for one number"),
        ("0049;004915550100", "seems to begin with a country code"),
        ("0049;030 123456 / 0171 7654321", "is too long for one number"),
        ("0049;", "is missing"),
    ] {
        assert_faults(&phones(cells), &[&format!("line 2, column C (phone): phone {cause}")]);
    }
}

#[test]
fn flags_are_read_in_their_usual_spellings_and_never_guessed() {
    for (spellings, flag) in
        [(["TRUE", "Yes", "1", "WAHR", "Active"], true), (["False", "NO", "0", "n", "disabled"], false)]
    {
        for spelling in spellings {
            assert_eq!(rows(&read(format!("name,enabled\nines,{spelling}")))[0].change.enabled, Some(flag));
        }
    }
    assert_faults(&read("name,enabled\nines,maybe"), &["line 2, column B (enabled): enabled must be true or false"]);
}

#[test]
fn groups_are_split_at_a_comma_only_if_there_is_no_other_separator() {
    for (cell, names) in
        [("a, b", ["a", "b"]), ("Sales, north; b;", ["Sales, north", "b"]), (r#"["a;b", " c "]"#, ["a;b", "c"])]
    {
        let groups = rows(&read(format!("name\tgroups\nines\t{cell}"))).remove(0).groups.unwrap();
        assert_eq!(groups.iter().map(ToString::to_string).collect::<Vec<_>>(), names);
    }
}

#[test]
fn each_faulty_cell_of_a_row_is_reported() {
    assert_faults(
        &read("id,name,email,description\n17,,nobody,MÃ¼ller\n0123456789abcdef0123456789abcdef,ines,,\n"),
        &[
            "line 2, column C (email): email must be an address",
            "line 2, column D (description): description has letters that were garbled",
            "line 2, column B (name): name is required",
            "line 2, column A (id): id must be a UUID",
        ],
    );
}
