//! The files of `tests/fixtures/imports`, however they are saved.

use encoding_rs::WINDOWS_1252;

use super::*;

fn sample(name: &str) -> String {
    std::fs::read_to_string(format!("{}/tests/fixtures/imports/{name}", env!("CARGO_MANIFEST_DIR"))).unwrap()
}

fn with_separator(text: &str, separator: char) -> String {
    let mut is_quoted = false;
    let swap = |c| {
        is_quoted ^= c == '"';
        if c == ',' && !is_quoted { separator } else { c }
    };
    text.chars().map(swap).collect()
}

/// The file as it is, and with each separator, line end and encoding.
fn saved_every_way(name: &str) -> Vec<Table> {
    let original = sample(name);
    let plain = original.trim_start_matches('\u{feff}').replace("\r\n", "\n");
    let mut texts = vec![plain.replace('\n', "\r\n"), plain.replace('\n', "\r")];
    if name.ends_with(".csv") {
        texts.extend([';', '\t', '|'].map(|separator| with_separator(&plain, separator)));
    }
    let utf16 = |text: &str, order: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(order).collect::<Vec<_>>();
    let marked = format!("\u{feff}{plain}");
    let mut files = vec![original.into_bytes(), WINDOWS_1252.encode(&plain).0.into(), utf16(&plain, u16::to_le_bytes)];
    files.extend([utf16(&marked, u16::to_le_bytes), utf16(&marked, u16::to_be_bytes), marked.into_bytes()]);
    files.extend(texts.into_iter().map(String::into_bytes));
    files.into_iter().map(read).collect()
}

#[track_caller]
fn assert_gives(name: &str, expected: &[&str], among_unused: &[&str]) {
    let tables = saved_every_way(name);
    for table in &tables {
        assert_eq!(users(table), expected);
        assert!(among_unused.iter().all(|heading| unused(table).contains(heading)), "{:?}", unused(table));
        assert_eq!(table.mapping, tables[0].mapping);
        let secrets = |table| rows(table).into_iter().map(|row| (row.password_hash, row.change.password.is_some()));
        assert!(secrets(table).eq(secrets(&tables[0]).map(|(hash, _)| (hash, false))));
    }
}

#[test]
fn active_directorys_users_keep_their_sign_in_names() {
    let users = [
        "ifalkner ines.falkner@example.org",
        "tbrevik tomas.brevik@example.org",
        "nhalabi off noor.halabi@example.org",
    ];
    assert_gives("ad-users.csv", &users, &["Name", "DisplayName"]);
}

#[test]
fn groups_that_powershell_has_lost_are_refused() {
    for table in saved_every_way("ad-memberof-type-name.csv") {
        let faults = faults(&table);
        assert_eq!(faults.len(), 2);
        assert!(
            ["(MemberOf)", "-join ';'", "remove", "--column MemberOf=ignore"].iter().all(|it| faults[0].contains(it))
        );
    }
}

#[test]
fn a_disabled_column_disables() {
    let users = [
        "greta greta@example.org",
        "milan off milan@example.org",
        "sade sade@example.org",
        "osman off osman@example.org",
    ];
    assert_gives("disabled-column.csv", &users, &["Department"]);
}

#[test]
fn entras_users_are_named_by_their_principal_names() {
    let users = [
        "lquist liv.quist@example.org 44-7700900321",
        "dokoro off dayo.okoro@example.org",
        "pmarek petra.marek@example.org",
    ];
    assert_gives("entra-download.csv", &users, &["telephoneNumber", "state"]);
}

#[test]
fn googles_users_are_named_by_their_addresses_and_have_no_password() {
    let users = [
        "hana.sorel hana.sorel@example.org 1-2025550164",
        "emil.varga off emil.varga@example.org",
        "ruth.anand ruth.anand@example.org",
    ];
    assert_gives("google-workspace.csv", &users, &["Work Phone", "Recovery Email"]);
}

#[test]
fn a_phone_in_e164_is_parted_after_its_country_code() {
    let users = [
        "carla carla@example.org 1-2025550143",
        "ewan ewan@example.org 44-7700900123",
        "fiadh fiadh@example.org 353-209123456",
        "gino gino@example.org 39-0655501234",
    ];
    assert_gives("phones-e164.csv", &users, &[]);
}

#[test]
fn keycloaks_groups_keep_their_paths() {
    let users = [
        "anouk anouk@example.org [/support]",
        "bruno bruno@example.org [/support] [/support/nights]",
        "chiara chiara@example.org [/shop/admin]",
        "dmitri off dmitri@example.org",
    ];
    assert_gives("keycloak-realm.json", &users, &["realmRoles"]);
}

#[test]
fn the_clouds_user_has_its_country_code_once_or_no_phone() {
    assert_gives("cloud-user.json", &["jorun jorun@example.org 49-15550177"], &["links"]);
    assert_gives("cloud-user-no-phone.json", &["kemal off kemal@example.org"], &["links"]);
}
