//! What the audit trail shows of a change, and its download.

use serde_json::json;

use super::browser::Browser;
use crate::support::{PASSWORD, TestApp, allow};

/// The cells of these columns, row by row.
fn columns<const N: usize>(browser: &Browser, names: [&str; N]) -> Vec<[String; N]> {
    let mut reader = csv::Reader::from_reader(browser.page.text.strip_prefix('\u{feff}').unwrap().as_bytes());
    let header = reader.headers().unwrap().clone();
    let places = names.map(|name| header.iter().position(|column| column == name).unwrap());
    reader.records().map(Result::unwrap).map(|row| places.map(|place| row[place].to_owned())).collect()
}

#[actix_web::test]
async fn a_change_shows_each_field_before_and_after() {
    let app = TestApp::start().await;
    let user = app.admin().create_user(json!({"name": "ines", "description": "Sales"})).await;
    app.admin().update_user(&user, json!({"email": "ines@example.org", "description": "", "enabled": false})).await;
    let mut browser = Browser::of_owner(&app).await;

    browser.open("/console/audit?action=user.update").await.assert_shows("Changed: email, description, enabled");

    let sides = ["Before None After ines@example.org", "Before Sales After None", "Before true After false"];
    assert_eq!(browser.texts("dd")[..3], sides);
}

#[actix_web::test]
async fn the_download_has_all_that_the_filter_matches() {
    let app = TestApp::start().await;
    let users: String = (0..450).map(|number| format!("user{number}\n")).collect();
    app.command(&["user", "import", "-"]).input(format!("name\n{users}")).await.assert_success();
    let mut browser = Browser::of_owner(&app).await;

    browser.open("/console/audit?action=user.create").await.click("Older").await.click("Download as CSV").await;

    assert_eq!(browser.page.header("Content-Disposition"), "attachment; filename=\"audit.csv\"");
    let mut targets = columns(&browser, ["target"]).concat();
    targets.retain(|name| name != "admin");
    assert_eq!(targets, (0..450).rev().map(|number| format!("user{number}")).collect::<Vec<_>>());
}

#[actix_web::test]
async fn a_spreadsheet_opens_the_download_as_text() {
    let app = TestApp::start().await;
    let admin = app.admin();
    let user = admin.create_user(json!({"name": "ines", "description": "für"})).await;
    admin.update_user(&user, json!({"description": "a;=1+1"})).await.assert_status(200);
    for name in ["=1+1", "007"] {
        admin.create_group(name).await;
    }
    let mut browser = Browser::of_owner(&app).await;

    assert_eq!(
        columns(browser.open("/console/audit.csv?action=group.create").await, ["target"])[..2],
        [["'007"], ["'=1+1"]]
    );
    browser.open(format!("/console/users/{user}/activity?action=user.update")).await.click("Download as CSV").await;
    assert_eq!(
        columns(&browser, ["actor", "before", "after"]),
        [["admin", "description: für", "description: a;'=1+1"]]
    );
    assert!(browser.page.text.contains(r#","description: a;'=1+1","#));
}

#[actix_web::test]
async fn the_download_takes_the_permission_to_list_events() {
    let app = TestApp::start().await;
    app.admin().member_with_policy("ines", &[allow(&["iam:users:*"])]).await;
    let mut ines = Browser::signed_in(&app, "ines", PASSWORD).await;

    for path in ["audit.csv".to_owned(), format!("users/{}/activity.csv", app.admin().user())] {
        ines.open(format!("/console/{path}")).await.assert_heading("Not allowed").page.assert_status(403);
    }
}
