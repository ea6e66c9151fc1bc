//! Passwords that the operator has ruled out.

use serde_json::json;

use crate::{
    console::browser::Browser,
    support::{PASSWORD, TestApp},
};

const COMMON: &str = "sUMMER-2024";

#[actix_web::test]
async fn a_listed_password_is_refused_in_any_case_on_every_way_to_set_one() {
    let list = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&list, "\u{feff}Summer-2024\r\nGrün-und-1\r\n").unwrap();
    let app = TestApp::builder().set("IAMD_PASSWORDS__BLOCKLIST_FILE", list.path().display()).start().await;
    let admin = app.admin();
    let ines = admin.create_user(json!({"name": "ines", "password": PASSWORD, "email": "ines@example.org"})).await;

    for request in [
        admin.try_create_user(json!({"name": "omar", "password": COMMON})),
        admin.post("/v3/users", json!({"user": {"name": "omar", "password": "GRU\u{308}N-und-１"}})),
        admin.update_user(&ines, json!({"password": COMMON})),
        admin.patch(format!("/v3/users/{ines}"), json!({"user": {"password": COMMON}})),
        app.anonymous().change_password(&ines, PASSWORD, COMMON),
    ] {
        request.await.assert_error(400, "1118");
    }
    for command in [&["user", "reset-password", "ines"][..], &["account", "create", "other"]] {
        app.command(&[command, &["--password-stdin"]].concat()).input(COMMON).await.assert_refusal("too common");
    }
    let import = app.command(&["user", "import", "-"]).input(format!("name,password\nomar,{COMMON}\n")).await;
    assert!(import.stderr.contains("too common"), "{import:#?}");
    admin.send_welcome(&ines).await;
    let mut browser = Browser::new(&app).await;
    browser.open(app.next_mail().await.link_path()).await.choose_password("Set password", COMMON).await;
    assert_eq!(browser.complaint("password"), "New password is too common; choose another.");
    admin.update_user(&ines, json!({"password": "Summer-2024!"})).await.assert_status(200);
}

#[actix_web::test]
async fn a_missing_list_stops_the_start() {
    let node = TestApp::start().await.another_node().set("IAMD_PASSWORDS__BLOCKLIST_FILE", "missing.txt");

    node.command(&["serve"]).await.assert_refusal("missing.txt (passwords.blocklist_file)");
}
