//! Who is switched off. Today is 15 June 2026.

use super::*;

fn file(heading: &str, cells: &[&str]) -> String {
    cells.iter().fold(format!("Username\t{heading}\n"), |file, cell| format!("{file}ines\t{cell}\n"))
}

#[track_caller]
fn assert_reads(headings: &[&str], on: &[&str], off: &[&str]) {
    for heading in headings {
        let expected = [vec!["ines"; on.len()], vec!["ines off"; off.len()]].concat();
        assert_eq!(users(&read(file(heading, &[on, off].concat()))), expected, "{heading}");
    }
}

#[test]
fn a_positive_flag_switches_off_when_it_is_false() {
    let headings = [
        "accountEnabled",
        "is_active",
        "Active (Y/N)",
        "Sign-in allowed",
        "Konto aktiv",
        "Actif",
        "Cuenta activa",
        "Not locked",
        "Unlocked",
        "Can log in",
        "Still here?",
    ];
    assert_reads(&headings, &["TRUE", "ja", "Sí", ""], &["False", "0", "nein", "Non"]);
}

#[test]
fn a_negative_flag_switches_off_when_it_is_true_ticked_or_dated() {
    let headings = [
        "Disabled",
        "ACCOUNTDISABLED",
        "blocked",
        "nsAccountLock",
        "prohibit_login",
        "account_locked",
        "LockedOut",
        "Suspended?",
        "Block credential",
        "Block sign in (Yes/No) [accountEnabled] Required",
        "isDeleted",
        "Not active",
        "Gesperrt",
        "Compte désactivé",
        "Bloqueado",
        "loginDisabled",
    ];
    assert_reads(&headings, &["false", "No", "", "-"], &["TRUE", "1", "x", "✓", "oui", "locked", "2026-01-31"]);
}

#[test]
fn status_words_are_read_in_several_languages() {
    assert_reads(
        &["Status", "Account status", "user.status", "state", "Kontostatus", "Statut", "État du compte", "Estado"],
        &["ACTIVE", "PASSWORD_EXPIRED", "CONFIRMED", "Ａｃｔｉｖｅ", "aktiv", "Actif", "USER_STATE_ACTIVE"],
        &["DEPROVISIONED", "Locked out", "STAGED", "Archived", "gesperrt", "Désactivé", "De baja", "left"],
    );
}

#[test]
fn bits_and_flag_letters_are_read() {
    let (on, off) = (["512", "66048", "0x200", "NORMAL_ACCOUNT"], ["514", "66050", "0x202", "528", "ACCOUNTDISABLE"]);
    assert_reads(&["userAccountControl"], &on, &off);
    assert_reads(&["sambaAcctFlags"], &["[UX   ]"], &["[DU   ]", "[UL ]"]);
}

#[test]
fn an_account_that_has_expired_is_switched_off() {
    assert_reads(
        &[
            "accountExpires",
            "AccountExpirationDate",
            "Gültig bis",
            "Date de fin",
            "Fecha de baja",
            "deleted_at",
            "Date of leaving",
        ],
        &[
            "",
            "0",
            "9223372036854775807",
            "9.22337E+18",
            "Never",
            "135379296000000000",
            "2026-06-16",
            "31.12.2026",
            "1/2/2031 12:00:00 AM",
            "9999-12-31",
            "0001-01-01T00:00:00Z",
            "1 März 2030",
            "1900000000",
        ],
        &[
            "133500000000000000",
            "2026-06-15",
            "2020/01/31 08:00",
            "20250101000000Z",
            "01.02.2026",
            "3/4/2026",
            "31/01/26",
            "Jan 5, 2026",
            "45000",
            "1700000000",
            "1700000000000",
            "/Date(1700000000000)/",
        ],
    );
    assert_reads(&["shadowExpire"], &["-1", "99999", "21000"], &["1", "20000"]);
    assert_reads(&["pwdAccountLockedTime"], &[""], &["000001010000Z", "20260101120000Z"]);
    assert_reads(&["Valid from", "banned_until"], &["2026-06-15"], &["2026-06-16"]);
}

#[test]
fn a_tick_in_a_positive_column_makes_its_empty_cells_a_no() {
    assert_reads(&["Aktiv"], &["x", "X"], &[""]);
}

#[test]
fn empty_cells_next_to_yes_alone_are_noted() {
    assert_eq!(
        read(file("Active", &["yes", ""])).notes,
        ["Active says yes or nothing; its empty cells disable nobody."]
    );
}

#[test]
fn one_of_several_columns_is_enough() {
    let file = "name,Enabled,Status,Locked,Expires\na,yes,Active,no,\nb,no,Active,no,\nc,yes,Suspended,no,\n\
                d,yes,Active,yes,\ne,yes,Active,no,2020-01-01\n";

    assert_eq!(users(&read(file)), ["a", "b off", "c off", "d off", "e off"]);
}

#[test]
fn a_date_that_is_still_to_come_enables_nobody() {
    let row = rows(&read(file("Expires", &["2031-01-01"]))).remove(0);

    assert_eq!((row.change.enabled, row.expires_later), (None, true));
}

#[test]
fn a_value_that_is_not_understood_is_a_fault_that_names_the_way_out() {
    for (heading, cell) in [
        ("Status", "On leave"),
        ("state", "pending"),
        ("Enabled", "-1"),
        ("Lock", "active"),
        ("Expires", "03/09/2026"),
        ("Expires", "soon"),
        ("shadowExpire", "0"),
        ("userAccountControl", "1"),
    ] {
        let faults = faults(&read(file(heading, &[cell])));
        assert!(faults[0].contains(cell) && faults[0].contains(&format!("--column {heading}=ignore")), "{faults:?}");
    }
}

#[test]
fn a_column_that_may_switch_users_off_stops_the_import_until_it_is_settled() {
    for (heading, cell, field) in [
        ("Disabled by admin", "yes", "disabled"),
        ("Left the company", "x", "disabled"),
        ("Portal enabled", "false", "enabled"),
        ("HR status", "left", "enabled"),
        ("Access ends", "2020-01-01", "expires_at"),
        ("Column 7", "suspended", "status_remark"),
        ("Staff type", "Leaver", "status_remark"),
        ("Staff type", "Former employee", "status_remark"),
        ("Where it is", "CN=Off,OU=Disabled Users,DC=x", "status_remark"),
        ("Role DN", "cn=nsManagedDisabledRole,dc=x", "status_remark"),
        ("Unix shell", "/sbin/nologin", "status_remark"),
        ("Not blocked by HR", "no", "enabled"),
        ("No longer employed", "yes", "disabled"),
    ] {
        let (file, [reading, ignoring]) =
            (file(heading, &[cell]), [field, "ignore"].map(|it| format!("{heading}={it}")));

        let refusal = refusal(&file, &choosing(&[]));

        assert!([&reading, &ignoring].iter().all(|it| refusal.contains(&format!("--column '{it}'"))), "{refusal}");
        assert_eq!(users(&try_read(&file, &choosing(&[&reading])).unwrap()), ["ines off"]);
        assert_eq!(users(&try_read(&file, &choosing(&[&ignoring])).unwrap()), ["ines"]);
    }
}

#[test]
fn a_column_that_switches_nobody_off_is_only_named() {
    for (heading, cell) in [
        ("MFA enabled", "false"),
        ("isMFAEnabled", "false"),
        ("2FA status", "disabled"),
        ("PasswordExpired", "True"),
        ("password_expires_at", "2020-01-01"),
        ("onPremisesSyncEnabled", "False"),
        ("Notifications disabled", "yes"),
        ("Marital status", "single"),
        ("Last active", "2020-01-01"),
        ("Start date", "2031-01-01"),
        ("State", "ON"),
        ("Estado", "Jalisco"),
        ("Portal enabled", "true"),
        ("lockoutTime", "0"),
    ] {
        let table = read(file(heading, &[cell]));
        assert_eq!((rows(&table)[0].change.enabled, unused(&table)), (None, vec![heading]));
    }
    assert_eq!(unused(&read("name,enabled,Status\nines,yes,Trainee\n")), ["Status"]);
    assert_eq!(users(&read("name,suspended,suspensionReason\nines,true,ADMIN\n")), ["ines off"]);
}

#[test]
fn a_remark_switches_off_only_those_of_whom_it_says_so() {
    let file = file("Notes", &["Team lead", "disabled"]);

    assert!(
        refusal(&file, &choosing(&[])).contains("--column Notes=status_remark; if not, --column Notes=description")
    );
    assert_eq!(users(&try_read(&file, &choosing(&["Notes=status_remark"])).unwrap()), ["ines", "ines off"]);
}
