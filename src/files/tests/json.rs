use serde_json::json;

use super::*;

#[test]
fn a_reply_its_pages_an_array_and_lines_give_the_same_users() {
    let ines = json!({
        "name": "ines", "email": "ines@example.org", "areacode": "0049", "phone": 15550100, "enabled": true,
        "description": "Zürich office", "links": {"self": "x"},
    });
    let omar = json!({"Name": "omar", "Email": null, "Project": "", "Enabled": false, "Description": "Sales, north"});

    for file in [
        json!({"users": [ines, omar], "links": {"next": null}}).to_string(),
        format!("{}\n{}", json!({"users": [ines], "links": {"next": "x"}}), json!({"users": [omar]})),
        format!("\u{feff}{:#}", json!([ines, omar])),
        format!("{ines}\n{}\n", json!({"user": omar})),
    ] {
        let table = read(file);
        assert_same_as_clean(&table);
        assert_eq!(unused(&table), ["links"]);
        assert_eq!(table.notes, [""; 0]);
    }
}

#[test]
fn a_reply_that_was_cut_off_is_noted() {
    for end in [r#""truncated": true"#, r#""links": {"next": "x"}"#] {
        let table = read(format!(r#"{{"users": [{{"name": "ines"}}], {end}}}"#));
        assert_eq!(table.notes, ["The reply says that there are more users than it lists."]);
    }
}

#[test]
fn faults_name_the_line_the_user_and_the_key() {
    let file = r#"[{"name": "a", "Mobile": 1.55e10, "areacode": 49}, 7,
                   {"name": "b", "email": "b@example.org", "email": "c@example.org"},
                   {"name": ["c", "d"]}]"#;

    assert_faults(
        &read(file),
        &[
            "line 1 (user 1), key Mobile: phone is a number that may have lost digits",
            "line 1 (user 2): a user must be an object",
            "line 2 (user 3): the keys email and email stand for the same field",
            "line 3 (user 4), key name: name must be a string",
        ],
    );
}

#[test]
fn deep_nesting_does_no_harm() {
    let nested = "[".repeat(100_000) + &"]".repeat(100_000);

    let table =
        read(format!(r#"{{"links": {nested}, "users": [{{"name": "a", "x": {nested}, "groups": {nested}}}]}}"#));

    assert_faults(&table, &["line 1 (user 1), key groups: groups must look like"]);
}
