//! One operation on several users.

use serde_json::json;

use super::browser::Browser;
use crate::support::{Entity, PASSWORD, TestApp, allow};

fn path(operation: &str, users: &[&Entity]) -> String {
    let ticks: String = users.iter().map(|user| format!("&user.{user}=on")).collect();
    format!("/console/users/several?operation={operation}{ticks}")
}

fn report(browser: &Browser) -> Vec<String> {
    browser.texts("tr").split_off(1)
}

#[actix_web::test]
async fn disabling_asks_first_and_reports_on_each_user() {
    let app = TestApp::start().await;
    let admin = app.admin();
    let (ines, omar) = (admin.member("ines").await, admin.member("omar").await);
    let deleted = admin.create_user(json!({"name": "zoe"})).await;
    let mut browser = Browser::of_owner(&app).await;

    browser.open(path("disable", &[omar.user(), admin.user(), ines.user(), &deleted])).await;
    assert_eq!(browser.assert_heading("Disable 4 users?").texts("li"), ["ines", "omar", "zoe", "admin You"]);
    ines.read_self().await.assert_status(200);
    admin.delete(format!("/v3/users/{deleted}")).await.assert_status(204);
    browser.submit("Disable", &[]).await.assert_shows("Done for 2 of 4.");

    let missing = format!("{deleted} Failed Could not find user: {deleted}.");
    let owner = "admin Failed The account's owner cannot be disabled or deleted.";
    assert_eq!(report(&browser), [&missing, "ines Disabled", "omar Disabled", owner]);
    ines.read_self().await.assert_status(401);
    browser.open(path("enable", &[ines.user()])).await.submit("Enable", &[]).await.assert_shows("Done for 1 of 1.");
    app.login("ines", PASSWORD).await;
    assert_eq!(admin.show_user(omar.user()).await["enabled"], false);
}

#[actix_web::test]
async fn whoever_disables_themselves_does_so_last() {
    let app = TestApp::start().await;
    let (deputy, zoe) = (app.admin().second_admin("deputy").await, app.admin().member("zoe").await);
    let mut browser = Browser::signed_in(&app, "deputy", PASSWORD).await;

    browser.open(path("disable", &[deputy.user(), zoe.user()])).await.submit("Disable", &[]).await;

    assert_eq!(report(&browser), ["zoe Disabled", "deputy Disabled"]);
    browser.open("/console/users").await.assert_signed_out();
}

#[actix_web::test]
async fn several_users_join_a_group_and_get_the_welcome_mail() {
    let app = TestApp::start().await;
    let admin = app.admin();
    let ines = admin.create_user(json!({"name": "ines", "email": "ines@example.org"})).await;
    let (omar, staff) = (admin.create_user(json!({"name": "omar"})).await, admin.create_group("staff").await);
    let mut browser = Browser::of_owner(&app).await;

    browser.open(path("join", &[&ines, &omar])).await.submit("Add to group", &[]).await;
    assert_eq!(browser.complaint("group"), "Group is required.");
    assert_eq!(report(browser.submit("Add to group", &[("group", &staff.id)]).await), ["ines Added", "omar Added"]);
    assert_eq!(admin.get(format!("/v3/groups/{staff}/users")).await["users"].as_array().unwrap().len(), 2);

    let rows = report(browser.open(path("welcome", &[&ines, &omar])).await.submit("Send welcome mail", &[]).await);
    assert!(rows[0] == "ines Mail queued" && rows[1].starts_with("omar Failed"), "{rows:?}");
    assert!(app.next_mail().await.0.contains("ines@example.org"));

    admin.update_user(&ines, json!({"enabled": false})).await.assert_status(200);
    let rows = report(browser.open(path("welcome", &[&ines])).await.submit("Send welcome mail", &[]).await);
    assert!(rows[0].starts_with("ines Failed") && rows[0].contains("disabled"), "{rows:?}");
}

#[actix_web::test]
async fn the_callers_rights_apply_to_each_user() {
    let app = TestApp::start().await;
    let admin = app.admin();
    let rights = ["iam:users:listUsers", "iam:users:updateUser", "iam:groups:listGroups"];
    admin.member_with_policy("desk", &[allow(&rights), allow(&["iam:permissions:addUserToGroup"])]).await;
    let (deputy, ines) = (admin.second_admin("deputy").await, admin.member("ines").await);
    let stranger = app.create_account("other").await.create_user(json!({"name": "stranger"})).await;
    let admins = admin.find("groups", "admin").await;
    let mut desk = Browser::new(&app).await;
    let fields = [("account", admin.account().name.as_str()), ("user", "desk"), ("password", PASSWORD)];
    desk.submit("Sign in", &fields).await;

    desk.open(path("join", &[ines.user()])).await.submit("Add to group", &[("group", &admins.id)]).await;
    desk.assert_shows("Done for 0 of 1.");
    desk.open(path("disable", &[deputy.user(), ines.user(), &stranger])).await.assert_lacks("stranger");
    desk.submit("Disable", &[]).await.assert_shows("Done for 1 of 3.").assert_shows("beyond your own");

    deputy.read_self().await.assert_status(200);
    ines.read_self().await.assert_status(401);
}

#[actix_web::test]
async fn a_selection_is_neither_empty_nor_endless() {
    let app = TestApp::start().await;
    let many: Vec<_> = (0..101).map(|number| Entity { id: format!("{number:032}"), name: String::new() }).collect();
    let mut browser = Browser::of_owner(&app).await;

    browser.open(path("disable", &[])).await.assert_heading("No user is selected");
    browser.open(path("disable", &Vec::from_iter(&many))).await.assert_shows("at most 100").page.assert_status(400);
    browser.open(path("delete", &[&many[0]])).await.page.assert_status(400);
}
