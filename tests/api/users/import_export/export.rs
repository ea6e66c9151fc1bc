use serde_json::{Value, json};

use super::{crowd, export, import};
use crate::support::{PASSWORD, TestApp};

const FORMULAS: [&str; 6] = ["=1+1", "+1", "-1", "@SUM(A1)", "\t=1", "\r=1"];
const ODD_TEXTS: [&str; 8] = ["'=1", "'7", " padded ", "a;=b,\"c\"", "one\r\ntwo\n", "1.55E+10", "#N/A", "Ã¼ 张"];

async fn with_odd_users() -> TestApp {
    let app = TestApp::start().await;
    let admin = app.admin();
    for (number, text) in FORMULAS.into_iter().chain(ODD_TEXTS).enumerate() {
        let areacode = ["+49", "49", "0049"][number % 3];
        let (name, phone) = (format!("-u{number}"), format!("0{number}"));
        admin.create_user(json!({"name": name, "description": text, "areacode": areacode, "phone": phone})).await;
    }
    let ines = json!({
        "name": "ines", "password": PASSWORD, "email": "=ines@example.org", "xuser_type": "TenantIdp",
        "xuser_id": "007", "access_mode": "programmatic",
    });
    let (ines, omar) =
        (admin.create_user(ines).await, admin.create_user(json!({"name": "omar", "enabled": false})).await);
    for (group, user) in [("a; b", &ines), ("[c]", &ines), ("=d", &omar), ("e", &omar)] {
        admin.join(&admin.create_group(group).await, user).await;
    }
    app
}

/// Each instance has an owner of its own.
async fn all_but_the_owner(app: &TestApp) -> Vec<Value> {
    let file: Value =
        serde_json::from_str(&export(app, &["--format", "json", "--with-password-hashes"]).await).unwrap();
    file["users"].as_array().unwrap().iter().filter(|user| user["name"] != "admin").cloned().collect()
}

#[actix_web::test]
async fn an_export_imported_into_an_empty_instance_gives_the_same_users() {
    let old = with_odd_users().await;
    let users = all_but_the_owner(&old).await;
    assert_eq!(users.len(), 16);

    for format in ["csv", "json"] {
        let new = TestApp::start().await;
        import(&new, &export(&old, &["--format", format, "--with-password-hashes"]).await).await.assert_success();

        assert_eq!(all_but_the_owner(&new).await, users, "{format}");
        new.login("ines", PASSWORD).await;
    }
}

#[actix_web::test]
async fn no_cell_of_an_export_is_a_formula() {
    let file = export(&with_odd_users().await, &[]).await;

    let records: Vec<_> = csv::Reader::from_reader(file.as_bytes()).into_records().map(Result::unwrap).collect();
    let cells: Vec<_> = records.iter().flatten().collect();
    assert!(cells.iter().all(|cell| !cell.starts_with(['=', '+', '-', '@', '\t', '\r'])), "{file}");
    assert!(FORMULAS[..4].iter().all(|formula| cells.contains(&&*format!("'{formula}"))), "{file}");
    // As a spreadsheet does that is set to another separator.
    assert!(!file.split([';', '\t', '\r', '\n']).any(|part| part.starts_with(['=', '+', '-', '@'])), "{file}");
}

#[actix_web::test]
async fn an_export_has_no_hashes_unless_asked_and_no_users_of_another_account() {
    let app = TestApp::start().await;
    app.create_account("other").await.member("stranger").await;

    for format in ["csv", "json"] {
        let file = export(&app, &["--format", format]).await;
        assert!(file.contains("admin") && !file.contains("stranger"), "{file}");
        assert!(!file.contains("password") && !file.contains("argon2"), "{file}");
    }
}

#[actix_web::test]
async fn an_export_of_several_batches_has_every_user_once() {
    let app = TestApp::start().await;
    import(&app, &crowd()).await.assert_success();

    for format in ["csv", "json"] {
        let again = import(&app, &export(&app, &["--format", format]).await).await;
        assert!(again.assert_success().starts_with("0 created, 0 updated, 2100 unchanged."));
    }
}

#[actix_web::test]
async fn users_who_are_in_very_many_groups_are_all_exported() {
    let app = TestApp::start().await;
    let groups = (0..1000).map(|number| format!("g{number}")).collect::<Vec<_>>().join(";");
    let file = (0..12).fold("name,groups\n".to_owned(), |file, number| file + &format!("u{number},{groups}\n"));
    import(&app, &file).await.assert_success();

    let exported = export(&app, &[]).await;

    assert_eq!(exported.lines().filter(|line| line.contains("g999")).count(), 12);
}
