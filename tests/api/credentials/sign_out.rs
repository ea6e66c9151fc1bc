//! Signing a user out everywhere.

use crate::{
    console::browser::Browser,
    support::{Client, Entity, PASSWORD, Request, Scheme, TestApp, allow, column, deny},
};

fn sign_out(caller: &Client, user: &Entity) -> Request {
    caller.request("POST", format!("/iamd/users/{user}/revoke-tokens"))
}

#[actix_web::test]
async fn the_api_the_console_and_the_command_line_end_tokens_and_sessions_but_not_keys() {
    let app = TestApp::start().await;
    let user = app.admin().member("ines").await.user().clone();
    let signer =
        app.admin().as_user(&user, app.admin().account()).with_key(&app.admin().create_key(&user).await, Scheme::Go);

    for way in ["api", "console", "command"] {
        let (ines, mut browser) = (app.login("ines", PASSWORD).await, Browser::signed_in(&app, "ines", PASSWORD).await);
        match way {
            "api" => assert_eq!(sign_out(&app.admin(), &user).await.status, 204),
            "console" => {
                let mut admin = Browser::of_owner(&app).await;
                admin.open(format!("/console/users/{user}/security")).await.submit("Sign out everywhere", &[]).await;
                admin.assert_shows("The user is signed out everywhere.");
            }
            _ => assert!(app.command(&["user", "revoke-tokens", "ines"]).await.assert_success().contains("signed out")),
        }

        ines.read_self().await.assert_unauthenticated();
        browser.open("/console/profile").await.assert_signed_out();
        signer.read_self().await.assert_status(200);
    }
    assert_eq!(column(&app.admin().events("action=user.revoke_tokens").await, "result").len(), 3);
}

#[actix_web::test]
async fn it_follows_the_rules_for_managing_that_user() {
    let admin = TestApp::start().await.admin();
    let (ines, deputy) = (admin.member("ines").await, admin.second_admin("deputy").await);
    let denied = admin.member_with_policy("denied", &[allow(&["iam:users:*"]), deny(&["iam:tokens:revoke"])]).await;

    sign_out(&deputy, admin.user()).await.assert_forbidden();
    sign_out(&denied, ines.user()).await.assert_forbidden();
    sign_out(&ines, ines.user()).await.assert_status(204);
    for (name, action) in [("revoker", "iam:tokens:revoke"), ("desk", "iam:users:updateUser")] {
        let caller = admin.member_with_policy(name, &[allow(&[action])]).await;
        sign_out(&caller, deputy.user()).await.assert_forbidden();
        sign_out(&caller, ines.user()).await.assert_status(204);
    }
}
