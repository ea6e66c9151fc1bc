//! The download of all users.

use serde_json::json;

use super::browser::Browser;
use crate::support::{PASSWORD, TestApp, allow};

#[actix_web::test]
async fn the_download_is_the_command_lines_export_and_never_has_hashes() {
    let app = TestApp::start().await;
    app.admin().create_user(json!({"name": "ines", "password": PASSWORD, "description": "=1+1 für"})).await;
    let more_than_a_batch: String = (0..1100).map(|number| format!("user{number}\n")).collect();
    app.command(&["user", "import", "-"]).input(format!("name\n{more_than_a_batch}")).await.assert_success();
    let mut browser = Browser::of_owner(&app).await;

    let file = &browser.click("Download all as CSV").await.page;

    assert_eq!(file.header("Content-Disposition"), "attachment; filename=\"users.csv\"");
    assert_eq!(file.header("Transfer-Encoding"), "chunked");
    assert_eq!(file.text.strip_prefix('\u{feff}').unwrap(), app.command(&["user", "export"]).await.assert_success());
    assert_eq!(file.text.lines().count(), 1103);
    let file = &browser.open("/console/users.csv?with_hashes=true").await.page;
    assert!(!file.assert_status(200).text.contains("argon2") && !file.text.contains("password_hash"));
}

#[actix_web::test]
async fn the_download_takes_the_permission_to_read_all_that_it_holds() {
    let app = TestApp::start().await;
    app.admin().member_with_policy("ines", &[allow(&["iam:users:listUsers"])]).await;

    Browser::new(&app).await.open("/console/users.csv").await.assert_signed_out();
    let mut ines = Browser::signed_in(&app, "ines", PASSWORD).await;
    ines.assert_shows("admin").assert_lacks("Download");
    ines.open("/console/users.csv").await.assert_heading("Not allowed").page.assert_status(403);
}
