//! With login protection, a password alone opens nothing.

use chrono::TimeDelta;
use futures_util::future::join_all;
use serde_json::json;

use crate::support::{PASSWORD, TestApp, tally};

const NEW_PASSWORD: &str = "Second-Passw0rd";

#[actix_web::test]
async fn a_token_takes_the_password_and_a_code() {
    let app = TestApp::start().await;
    let device = app.admin().protected_member("ines").await;

    app.try_login("ines", PASSWORD).await.assert_error(401, "IAMD.0402");
    device.try_login(&device.wrong_code()).await.assert_error(401, "IAM.1061");
    let login = device.try_login(&device.next_code()).await;

    assert_eq!(login.assert_status(201)["token"]["methods"], json!(["password", "totp"]));
    assert_eq!(login["token"]["mfa_authn_at"], login["token"]["issued_at"]);
}

#[actix_web::test]
async fn a_wrong_password_tells_nothing_of_the_protection_and_spends_no_code() {
    let app = TestApp::start().await;
    let device = app.admin().protected_member("ines").await;
    let code = device.next_code();
    let mut body = crate::support::password_login("default", "ines", "Wrong-1");
    app.anonymous().post("/v3/auth/tokens", body.clone()).await.assert_error(401, "IAM.0062");

    body["auth"]["identity"]["methods"] = json!(["password", "totp"]);
    body["auth"]["identity"]["totp"] = json!({"user": {"passcode": code}});
    app.anonymous().post("/v3/auth/tokens", body).await.assert_error(401, "IAM.0062");

    device.try_login(&code).await.assert_status(201);
}

#[actix_web::test]
async fn a_code_holds_for_one_step_either_way() {
    let app = TestApp::start().await;
    let device = app.admin().protected_member("ines").await;
    app.advance(TimeDelta::minutes(10));

    for (steps, status) in [(-2, 401), (2, 401), (-1, 201), (0, 201), (1, 201)] {
        device.try_login(&device.code(steps)).await.assert_status(status);
    }
}

#[actix_web::test]
async fn a_code_works_once_even_in_a_race() {
    let device = TestApp::builder().parallel().start().await.admin().protected_member("ines").await;
    let code = device.next_code();

    let replies = join_all((0..4).map(|_| device.try_login(&code).into_future())).await;

    assert_eq!(tally(&replies), "1 × 201, 3 × 401 IAM.1061");
}

#[actix_web::test]
async fn a_setting_lets_terraform_send_one_code_twice() {
    let app = TestApp::builder().set("IAMD_MFA__ALLOW_CODE_REUSE", true).start().await;
    let device = app.admin().protected_member("ines").await;
    let code = device.next_code();

    device.try_login(&code).await.assert_status(201);
    device.try_login(&code).await.assert_status(201);
}

#[actix_web::test]
async fn wrong_codes_count_towards_the_lockout_and_the_password_does_not_clear_them() {
    let app = TestApp::start().await;
    let device = app.admin().protected_member("ines").await;

    for _ in 0..5 {
        app.try_login("ines", PASSWORD).await.assert_error(401, "IAMD.0402");
        device.try_login(&device.wrong_code()).await.assert_error(401, "IAM.1061");
    }

    device.try_login(&device.next_code()).await.assert_error(401, "IAM.0061");
}

#[actix_web::test]
async fn with_protection_off_only_a_login_with_a_code_clears_the_wrong_codes() {
    let app = TestApp::start().await;
    let device = app.admin().member("ines").await.bind_device().await;
    let guess_four_times = async || {
        for _ in 0..4 {
            device.try_login(&device.wrong_code()).await.assert_error(401, "IAM.1061");
        }
    };
    guess_four_times().await;
    device.try_login(&device.next_code()).await.assert_status(201);

    guess_four_times().await;
    app.try_login("ines", PASSWORD).await.assert_status(201);
    device.try_login(&device.wrong_code()).await.assert_error(401, "IAM.1061");

    device.try_login(&device.next_code()).await.assert_error(401, "IAM.0061");
}

#[actix_web::test]
async fn a_password_change_takes_a_code_or_a_token_that_was_got_with_one() {
    let app = TestApp::start().await;
    let (ines, omar) = (app.admin().protected_member("ines").await, app.admin().protected_member("omar").await);
    let user = ines.holder.user();

    app.anonymous().change_password(user, PASSWORD, NEW_PASSWORD).await.assert_error(401, "IAMD.0402");
    ines.holder.change_password(user, PASSWORD, NEW_PASSWORD).await.assert_forbidden();
    let with_code = app.client_of(&omar.try_login(&omar.next_code()).await);
    with_code.change_password(user, PASSWORD, NEW_PASSWORD).await.assert_forbidden();

    let change = json!({"original_password": PASSWORD, "password": NEW_PASSWORD, "passcode": ines.next_code()});
    app.anonymous().post(format!("/v3/users/{user}/password"), json!({"user": change})).await.assert_status(204);
    with_code.change_password(with_code.user(), PASSWORD, NEW_PASSWORD).await.assert_status(204);
}

#[actix_web::test]
async fn it_reads_back_as_set_and_is_absent_until_then() {
    let admin = TestApp::start().await.admin();
    let ines = admin.member("ines").await.user().clone();
    let path = format!("/v3.0/OS-USER/users/{ines}/login-protect");
    admin.get(&path).await.assert_not_found();

    // To turn it off, the Terraform provider sends the old method.
    for (enabled, method) in [(true, "vmfa"), (false, "none")] {
        let expected = json!({"user_id": ines.id, "enabled": enabled, "verification_method": method});
        assert_eq!(admin.set_protection(&ines, enabled, "vmfa").await["login_protect"], expected);
        assert_eq!(admin.get(&path).await["login_protect"], expected);
        assert_eq!(admin.get("/v3.0/OS-USER/login-protects").await["login_protects"], json!([expected]));
    }
    admin.app.try_login("ines", PASSWORD).await.assert_status(201);
}

#[actix_web::test]
async fn protection_that_would_not_be_enforced_is_refused() {
    let admin = TestApp::start().await.admin();

    for method in ["sms", "email", "none"] {
        admin.set_protection(admin.user(), true, method).await.assert_error(400, "IAM.0007").assert_mentions("vmfa");
    }

    assert_eq!(admin.get("/v3.0/OS-USER/login-protects").await["login_protects"], json!([]));
}

#[actix_web::test]
async fn a_policy_can_ask_for_the_second_factor() {
    let admin = TestApp::start().await.admin();
    let statement = json!({"Effect": "Allow", "Action": ["iam:users:listUsers"], "Condition": {"Bool": {"g:MFAPresent": ["true"]}}});
    let device = admin.member_with_policy("ines", &[statement]).await.bind_device().await;

    device.holder.get("/v3/users").await.assert_forbidden();
    admin.app.client_of(&device.try_login(&device.next_code()).await).get("/v3/users").await.assert_status(200);
}
