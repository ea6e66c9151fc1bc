use super::*;

#[track_caller]
fn chosen(file: &str, columns: &[&str]) -> Vec<String> {
    users(&try_read(file, &choosing(columns)).unwrap())
}

#[test]
fn the_mapping_that_is_reported_can_be_given_back() {
    let file = "Floor,E-mail,Gesperrt\n3,ines@example.org,ja\n";
    let table = read(file);

    let mapping: Vec<_> = table.mapping.0.iter().map(ToString::to_string).collect();

    assert_eq!(mapping, ["Floor=ignore", "E-mail=name", "E-mail=email", "Gesperrt=disabled"]);
    let again = try_read(file, &Options { columns: table.mapping.0.clone(), ..Options::default() }).unwrap();
    assert_eq!((users(&again), again.mapping), (users(&table), table.mapping));
}

#[test]
fn a_choice_finds_the_header_and_overrules_it() {
    assert!(refusal("Who,Out\nines,yes\n", &choosing(&[])).contains("--column HEADING=name"));
    assert_eq!(chosen("Who,Out\nines,yes\n", &["who=name", "Out=disabled"]), ["ines off"]);
    assert_eq!(chosen("Username,Mail\nx,ines@example.org\n", &["Mail=name"]), ["ines ines@example.org"]);
    assert_eq!(chosen(r#"{"name": "x", "a": {"b": "ines"}}"#, &["a.b=name"]), ["ines"]);
    assert!(refusal("name\nines\n", &choosing(&["Nmae=name"])).contains("names Nmae, but its columns are name"));
}

#[test]
fn two_columns_for_one_field_are_refused_only_if_they_differ() {
    let file = "name,mail,mail\nines,a@example.org,b@example.org\n";

    assert!(refusal(file, &choosing(&[])).ends_with("--column C=ignore"));
    assert_eq!(chosen(file, &["C=ignore"]), ["ines a@example.org"]);
    assert_eq!(chosen(&file.replace("b@", "a@"), &[]), ["ines a@example.org"]);
}

#[test]
fn a_name_that_may_be_a_persons_own_is_not_guessed() {
    for (file, choice) in [
        ("Name;Vorname;Email\nRoth;Ines;ines@example.org\n", "Email=name"),
        ("Name,First name,Email\nInes Roth,Ines,ines@example.org\n", "Email=name"),
        ("UserID,Name,Email\nines,Roth,ines@example.org\n", "UserID=name"),
    ] {
        assert!(refusal(file, &choosing(&[])).ends_with(&format!("--column Name=name or --column {choice}")));
        assert_eq!(chosen(file, &[choice]), ["ines ines@example.org"]);
    }
}

#[test]
fn a_hash_is_never_taken_for_a_password() {
    let django = "username,password\nines,pbkdf2_sha256$1000$salt$AAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAA=\n";
    let google = "Email,Password,Password Hash Function\nines@example.org,5f4dcc3b5aa765d61d8327deb882cf99,MD5\n";

    assert!(faults(&read(django))[0].ends_with("--column password=password_hash"));
    assert!(refusal(google, &choosing(&[])).contains("says that the passwords are hashes"));
}
