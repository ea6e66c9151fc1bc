//! An import gives its caller nothing that the API would refuse them.

use serde_json::json;

use super::import::{confirmation, upload, user_count};
use crate::{
    console::browser::Browser,
    support::{Client, HeldWrite, PASSWORD, TestApp, allow, deny},
};

const READ: &[&str] = &["iam:users:get*", "iam:users:list*"];
const HELP_DESK: &[&str] = &["iam:users:*", "iam:groups:list*", "iam:permissions:*User*"];

async fn help_desk(app: &TestApp) -> (Client, Browser) {
    let desk = app.admin().member_with_policy("desk", &[allow(HELP_DESK)]).await;
    (desk, Browser::signed_in(app, "desk", PASSWORD).await)
}

#[actix_web::test]
async fn each_row_needs_the_actions_of_its_change() {
    let app = TestApp::start().await;
    let (admin, staff) = (app.admin(), app.admin().create_group("staff").await);
    admin.join(&staff, &admin.create_user(json!({"name": "omar"})).await).await;
    admin.create_group("crew").await;
    let password = format!("name,password\nomar,{PASSWORD}");

    for (number, (action, file)) in [
        ("iam:users:createUser", "name\nines"),
        ("iam:users:updateUser", "name,description\nomar,new"),
        ("iam:users:resetUserPassword", &password),
        ("iam:groups:listGroups", "name,groups\nomar,staff"),
        ("iam:groups:listGroupsForUser", "name,groups\nomar,staff"),
        ("iam:groups:createGroup", "name,groups\nomar,staff;new"),
        ("iam:permissions:addUserToGroup", "name,groups\nomar,staff;crew"),
        ("iam:permissions:removeUserFromGroup", "name,groups\nomar,crew"),
    ]
    .into_iter()
    .enumerate()
    {
        let name = format!("desk{number}");
        admin.member_with_policy(&name, &[allow(&["iam:*:*"]), deny(&[action])]).await;
        let mut browser = Browser::signed_in(&app, &name, PASSWORD).await;

        upload(&mut browser, file).await.assert_shows("Line 2").assert_shows(&format!("a policy denies you {action}"));
        browser.assert_lacks("Import users");
    }
}

#[actix_web::test]
async fn the_page_is_closed_to_those_who_cannot_both_read_and_write_users() {
    let app = TestApp::start().await;
    for (name, actions) in [("reader", READ), ("writer", &["iam:users:createUser", "iam:users:listUsers"])] {
        app.admin().member_with_policy(name, &[allow(actions)]).await;
        let mut browser = Browser::signed_in(&app, name, PASSWORD).await;

        upload(&mut browser, "name\nines").await.assert_heading("Not allowed");
    }
}

#[actix_web::test]
async fn no_row_escalates_privileges() {
    let app = TestApp::start().await;
    let (desk, mut browser) = help_desk(&app).await;
    app.admin().second_admin("boss").await;

    for (file, refusal) in [
        ("name,groups\nines,admin", "the group admin: only a Security Administrator can give or take the role"),
        ("name,groups\nboss,desk", "the group admin: only a Security Administrator can give or take the role"),
        ("name,email\nboss,desk@example.org", "only a Security Administrator can change a user with the role"),
    ] {
        upload(&mut browser, file).await.assert_shows(refusal).assert_lacks("Import users");
    }

    let owner = &app.admin().user().name.clone();
    upload(&mut browser, format!("name,enabled,groups\ndesk,no,admin\n{owner},no,desk\nines,yes,desk")).await;
    browser.assert_shows("Skipped the account's owner: line 3. Skipped your own user: line 2.");
    browser.submit("Import users", &[]).await.assert_shows("1 created, 0 updated");
    assert_eq!(desk.get(format!("/v3/users/{}/groups", desk.user())).await.names("groups"), ["desk"]);
}

#[actix_web::test]
async fn an_import_does_not_commit_once_its_caller_has_lost_the_right() {
    let app = TestApp::start().await;
    let (admin, (desk, mut browser)) = (app.admin(), help_desk(&app).await);
    let membership = format!("/v3/groups/{}/users/{}", admin.find("groups", "desk").await, desk.user());
    upload(&mut browser, "name\nines").await;

    let revoke = async { _ = admin.delete(membership).await.assert_status(204) };
    HeldWrite::of(&app, desk.user()).await.stall(confirmation(&browser), revoke).await.assert_status(403);

    assert_eq!(user_count(&app).await, 2);
}

#[actix_web::test]
async fn an_import_does_not_commit_once_a_user_in_it_has_outgrown_its_caller() {
    let app = TestApp::start().await;
    let (admin, (desk, mut browser)) = (app.admin(), help_desk(&app).await);
    let (omar, admins) = (admin.create_user(json!({"name": "omar"})).await, admin.find("groups", "admin").await);
    upload(&mut browser, "name,description\nomar,mine").await;

    let held = HeldWrite::of(&app, desk.user()).await;
    held.stall(confirmation(&browser), admin.join(&admins, &omar)).await.assert_status(403);

    assert_eq!(admin.show_user(&omar).await["description"], "");
}

#[actix_web::test]
async fn operation_protection_holds_for_an_import() {
    let app = TestApp::start().await;
    let (admin, mut browser) = (app.admin(), Browser::of_owner(&app).await);
    let omar = admin.create_user(json!({"name": "omar"})).await;
    upload(&mut browser, "name,enabled\nomar,no").await;
    let protection = json!({"protect_policy": {"operation_protection": true}});
    admin.put(admin.policy_path("protect"), protection).await.assert_status(200);

    assert_ne!(confirmation(&browser).await.status, 200);

    assert_eq!(admin.show_user(&omar).await["enabled"], true);
    upload(&mut browser, "name\nines").await.submit("Import users", &[]).await.assert_shows("1 created");
}
