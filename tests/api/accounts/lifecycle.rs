//! Renaming, suspending and deleting an account, and giving it another owner.

use serde_json::json;

use crate::{
    console::{browser::Browser, password_links::ask_for_link},
    support::{ACCOUNT, HeldWrite, OWNER, OWNER_PASSWORD, PASSWORD, Scheme, TestApp, allow, column, password_login},
};

async fn account(app: &TestApp, arguments: &[&str]) -> String {
    app.command(&[&["account"], arguments].concat()).await.assert_success().to_owned()
}

#[actix_web::test]
async fn a_renamed_account_keeps_its_tokens_and_logs_in_under_the_new_name() {
    let app = TestApp::start().await;
    app.create_account("other").await;
    app.command(&["account", "rename", ACCOUNT, "OTHER"]).await.assert_refusal("already used");

    account(&app, &["rename", ACCOUNT, "acme"]).await;

    app.try_login(OWNER, OWNER_PASSWORD).await.assert_error(401, "IAM.0062");
    app.anonymous().post("/v3/auth/tokens", password_login("acme", OWNER, OWNER_PASSWORD)).await.assert_status(201);
    let changes = &app.admin().events("action=account.update").await[0]["changes"];
    assert_eq!(*changes, json!({"name": {"old": "default", "new": "acme"}}));
}

#[actix_web::test]
async fn suspension_stops_every_credential_on_every_node_until_it_is_lifted() {
    let app = TestApp::start().await;
    let admin = app.admin().at(&app.another_node().start_without_login().await);
    let signer = admin.with_key(&admin.create_key(admin.user()).await, Scheme::Go);
    let ines = admin.create_user(json!({"name": "ines", "email": "ines@example.org"})).await;
    admin.send_welcome(&ines).await;
    let (mail, mut browser) = (app.next_mail().await, Browser::of_owner(&app).await);

    let suspension = async { drop(account(&app, &["suspend", ACCOUNT]).await) };
    let write = admin.update_user(&ines, json!({"description": "late"}));
    HeldWrite::of(&app, admin.user()).await.stall(write, suspension).await.assert_unauthenticated();

    admin.read_self().await.assert_unauthenticated();
    signer.read_self().await.assert_status(401);
    admin.rescope(json!({"domain": {"name": ACCOUNT}})).await.assert_not_found();
    app.try_login(OWNER, "Wrong-1").await.assert_error(401, "IAM.0062");
    app.try_login(OWNER, OWNER_PASSWORD).await.assert_error(403, "IAM.0082").assert_mentions("suspended");
    app.anonymous().change_password(admin.user(), OWNER_PASSWORD, PASSWORD).await.assert_error(403, "IAM.0082");
    browser.open("/console/users").await.assert_signed_out().assert_lacks("ines");
    browser.open(mail.link_path()).await.assert_shows("This link has expired");
    app.advance(chrono::TimeDelta::minutes(3));
    ask_for_link(&app, "ines").await;
    assert!(app.take_mail().await.is_empty());
    assert!(account(&app, &["list"]).await.contains("(suspended)"));
    app.create_account("other").await.read_self().await.assert_status(200);

    account(&app, &["resume", ACCOUNT]).await;

    signer.read_self().await.assert_status(200);
    for action in ["account.suspend", "account.resume"] {
        assert_eq!(admin.events(&format!("action={action}")).await[0]["actor"]["type"], "operator");
    }
}

#[actix_web::test]
async fn a_deleted_account_leaves_only_the_event_of_its_deletion() {
    let app = TestApp::start().await;
    let admin = app.create_account("doomed").await;
    let member = admin.member_with_policy("ines", &[allow(&["obs:*:*"])]).await;
    admin.create_key(member.user()).await;
    admin.create_project("eu-de_child").await;
    member.bind_device().await;
    let crowd = (0..1100).fold("name\n".to_owned(), |file, number| file + &format!("user-{number}\n"));
    app.command(&["user", "import", "-", "--account", "doomed"]).input(crowd).await.assert_success();
    app.command(&["account", "delete", "doomed"]).await.assert_refusal("--yes");
    admin.read_self().await.assert_status(200);

    account(&app, &["delete", "doomed", "--yes"]).await;

    admin.read_self().await.assert_unauthenticated();
    let id = uuid::Uuid::parse_str(&admin.account().id).unwrap().to_string();
    let stored = app.stored_text().await;
    let left: Vec<_> = stored.lines().filter(|row| row.contains(&id)).collect();
    assert!(
        left.len() == 2 && left.concat().contains("account.delete"),
        "the event and its place in the feed: {left:#?}"
    );
    app.admin().read_self().await.assert_status(200);
    app.create_account("doomed").await;
}

#[actix_web::test]
async fn a_deletion_that_was_cut_short_can_only_be_finished() {
    let app = TestApp::start().await;
    let admin = app.create_account("doomed").await;
    app.sql("CREATE TABLE obstacle AS SELECT account_id, id FROM groups; ALTER TABLE obstacle ADD FOREIGN KEY (account_id, id) REFERENCES groups").await;
    assert_eq!(app.command(&["account", "delete", "doomed", "--yes"]).await.code, Some(1));

    app.command(&["account", "resume", "doomed"]).await.assert_refusal("partly deleted");
    admin.read_self().await.assert_unauthenticated();

    app.sql("DROP TABLE obstacle").await;
    account(&app, &["delete", "doomed", "--yes"]).await;
    assert!(!account(&app, &["list"]).await.contains("doomed"));
}

#[actix_web::test]
async fn a_new_owner_is_protected_and_the_former_one_is_an_ordinary_administrator() {
    let app = TestApp::start().await;
    let (former, ines) = (app.admin(), app.admin().member("ines").await);
    former.create_user(json!({"name": "off", "enabled": false})).await;
    app.command(&["account", "set", ACCOUNT, "--owner", "off"]).await.assert_refusal("disabled");
    app.command(&["account", "set", ACCOUNT, "--owner", "nobody"]).await.assert_refusal("nobody");

    account(&app, &["set", ACCOUNT, "--owner", "Ines"]).await;

    former.update_user(ines.user(), json!({"description": "x"})).await.assert_forbidden();
    assert_eq!(former.show_user(ines.user()).await["is_domain_owner"], true);
    assert_eq!(ines.get(format!("/v3/users/{}/groups", ines.user())).await.names("groups"), ["admin"]);
    assert_eq!(column(&ines.events("action=account.change_owner").await, "result"), ["success"]);
    ines.delete(format!("/v3/users/{}", former.user())).await.assert_status(204);
}
