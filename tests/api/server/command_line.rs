//! The operator's commands.

use serde_json::json;

use crate::support::{
    ACCOUNT, OWNER, OWNER_PASSWORD, Outcome, PASSWORD, TestApp, assert_includes, cluster::TestDatabase, free_address,
    password_login,
};

/// The last word of the line that offers a password.
fn printed_password(outcome: &Outcome) -> &str {
    let mut lines = outcome.assert_success().lines();
    let line = lines.rfind(|line| line.to_lowercase().contains("password")).unwrap_or(outcome.stdout.trim());
    line.split_whitespace().last().unwrap()
}

#[actix_web::test]
async fn accounts_are_created_with_a_given_or_a_generated_password_and_listed() {
    let app = TestApp::start().await;

    let given = app.command(&["account", "create", "acme", "--password-stdin"]).input(format!("{PASSWORD}\n")).await;
    let generated = app.command(&["account", "create", "Globex Ltd"]).await;

    assert!(!given.assert_success().contains(PASSWORD) && !generated.stderr.contains(printed_password(&generated)));
    let listed = app.command(&["account", "list"]).await;
    for (account, password) in
        [(ACCOUNT, OWNER_PASSWORD), ("acme", PASSWORD), ("Globex Ltd", printed_password(&generated))]
    {
        let owner =
            app.client_of(&app.anonymous().post("/v3/auth/tokens", password_login(account, OWNER, password)).await);
        assert_eq!(owner.show_user(owner.user()).await["is_domain_owner"], true);
        let mut lines = listed.assert_success().lines();
        assert!(lines.any(|line| line.contains(account) && line.contains(&owner.account().id)), "{listed:#?}");
    }
}

#[actix_web::test]
async fn a_command_that_cannot_be_done_says_why_and_changes_nothing() {
    let app = TestApp::start().await;
    let before = app.stored_text().await;

    app.command(&["account", "create", "DEFAULT"]).await.assert_refusal("already used");
    app.command(&["account", "create", "acme", "--password-stdin"]).input("weak").await.assert_refusal("password");
    app.command(&["account", "set", "acme", "--user-quota", "5"]).await.assert_refusal("acme");
    app.command(&["user", "unlock", "nobody"]).await.assert_refusal("nobody");
    app.command(&["user", "reset-password", OWNER, "--account", "acme"]).await.assert_refusal("acme");

    assert_eq!(app.stored_text().await, before);
}

#[actix_web::test]
async fn the_operator_sets_the_external_type_and_the_trail_says_so() {
    let app = TestApp::start().await;
    let admin = app.admin();
    let ines = admin.create_user(json!({"name": "ines", "xuser_type": "TenantIdp", "xuser_id": "1"})).await;

    app.command(&["account", "set", ACCOUNT, "--external-type", "Ldap"]).await.assert_success();

    let kept = admin.update_user(&ines, admin.show_user(&ines).await).await;
    assert_includes(&kept.assert_status(200)["user"], json!({"xdomain_type": "Ldap", "xuser_type": "TenantIdp"}));
    admin.update_user(&ines, json!({"xuser_type": "TenantIdp", "xuser_id": "2"})).await.assert_error(400, "1105");
    admin.update_user(&ines, json!({"xuser_type": "Ldap", "xuser_id": "2"})).await.assert_status(200);
    let event =
        json!([{"actor": {"type": "operator"}, "changes": {"external_type": {"old": "TenantIdp", "new": "Ldap"}}}]);
    assert_includes(&admin.events("action=account.update").await, event);
}

#[actix_web::test]
async fn an_operator_who_lost_the_owners_password_and_the_sealing_key_gets_back_in() {
    let app = TestApp::start().await;
    app.admin().set_password_policy(json!({"minimum_password_length": 32, "password_char_combination": 4})).await;
    for _ in 0..5 {
        app.try_login(OWNER, "Wrong-1").await.assert_status(401);
    }

    let reset = app.command(&["user", "reset-password", OWNER]).set("IAMD_SECRET_KEY", "").await;

    app.admin().read_self().await.assert_unauthenticated();
    let owner = app.login(OWNER, printed_password(&reset)).await;
    assert_includes(&owner.events("action=user.update").await, json!([{"actor": {"type": "operator"}}]));
}

#[actix_web::test]
async fn a_user_is_unlocked_in_the_account_that_is_named_once_there_are_several() {
    let app = TestApp::start().await;
    app.admin().member("ines").await;
    app.create_account("other").await;
    for _ in 0..5 {
        app.try_login("ines", "Wrong-1").await.assert_status(401);
    }

    app.command(&["user", "unlock", "ines"]).await.assert_refusal("--account");
    app.try_login("ines", PASSWORD).await.assert_error(401, "IAM.0061");

    app.command(&["user", "unlock", "INES", "--account", ACCOUNT]).await.assert_success();
    app.login("ines", PASSWORD).await;
}

#[actix_web::test]
async fn commands_work_before_any_server_has_run() {
    let builder = TestApp::builder().database(TestDatabase::create().await);

    for _ in 0..2 {
        builder.command(&["migrate"]).await.assert_success();
    }
    builder.command(&["account", "create", "acme", "--password-stdin"]).input(PASSWORD).await.assert_success();

    let app = builder.start_without_login().await;
    app.anonymous().post("/v3/auth/tokens", password_login("acme", OWNER, PASSWORD)).await.assert_status(201);
    app.try_login(OWNER, OWNER_PASSWORD).await.assert_error(401, "IAM.0062");
}

#[actix_web::test]
async fn health_exits_zero_only_if_a_server_is_ready() {
    let app = TestApp::start().await;
    let health = |address: String| app.command(&["health"]).set("IAMD_SERVER__LISTEN", &address);

    health(app.address()).await.assert_success();
    assert_eq!(health(free_address()).await.code, Some(1));
}
