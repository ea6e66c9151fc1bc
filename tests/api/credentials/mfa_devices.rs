//! Making, binding and removing virtual MFA devices.

use serde_json::json;

use crate::support::{Authenticator, Client, DEVICES, PASSWORD, Request, Scheme, TestApp, allow, column};

fn delete(caller: &Client, device: &Authenticator) -> Request {
    caller.delete(format!("{DEVICES}?user_id={}&serial_number={}", device.holder.user(), device.serial_number))
}

fn unbind(caller: &Client, device: &Authenticator, code: &str) -> Request {
    caller.put("/v3.0/OS-MFA/mfa-devices/unbind", device.unbinding(code))
}

#[actix_web::test]
async fn the_seed_is_shown_once_and_stored_sealed() {
    let admin = TestApp::start().await.admin();
    let ines = admin.member("ines").await;
    let own = format!("/v3.0/OS-MFA/users/{}/virtual-mfa-device", ines.user());
    ines.get(&own).await.assert_not_found();

    let device = ines.bind_device().await;

    let shown = json!({"user_id": ines.user().id, "serial_number": format!("iam:{}:mfa/phone", admin.account())});
    assert_eq!(ines.get(&own).await.json, json!({"virtual_mfa_device": shown}));
    assert_eq!(admin.get(DEVICES).await.json, json!({"virtual_mfa_devices": [shown]}));
    let seed = totp_rs::Secret::try_from_base32(&device.seed).unwrap();
    let stored = admin.app.stored_text().await;
    assert!(!stored.contains(&device.seed) && !stored.contains(&hex::encode(seed.as_bytes())));
    let actions = column(&admin.events(&format!("target_id={}&limit=2", ines.user())).await, "action");
    assert_eq!(actions, ["user.bind_mfa_device", "user.create_mfa_device"]);
}

#[actix_web::test]
async fn binding_takes_two_codes_in_a_row() {
    let device = TestApp::start().await.admin().member("ines").await.create_device().await;

    for (first, second) in [(0, 0), (0, -1), (-2, 0), (-5, -4)] {
        device.try_bind(&device.code(first), &device.code(second)).await.assert_error(400, "IAM.1061");
    }
    device.try_bind("", "１２３４５６").await.assert_error(400, "IAM.1061");
    device.try_login(&device.code(0)).await.assert_error(401, "IAMD.0402");

    device.try_bind(&device.code(-1), &device.code(0)).await.assert_status(204);
    device.try_login(&device.next_code()).await.assert_status(201);
}

#[actix_web::test]
async fn a_stolen_token_cannot_replace_or_remove_a_bound_device() {
    let device = TestApp::start().await.admin().protected_member("ines").await;
    let thief = &device.holder;

    thief.try_create_device().await.assert_error(409, "IAM.0005");
    delete(thief, &device).await.assert_forbidden();
    unbind(thief, &device, &device.wrong_code()).await.assert_error(400, "IAM.1061");
    thief.set_protection(thief.user(), false, "none").await.assert_forbidden();

    device.try_login(&device.next_code()).await.assert_status(201);
}

#[actix_web::test]
async fn guesses_at_the_code_for_unbinding_end_in_a_lock() {
    let device = TestApp::start().await.admin().protected_member("ines").await;

    for _ in 0..5 {
        unbind(&device.holder, &device, &device.wrong_code()).await.assert_status(400);
    }

    unbind(&device.holder, &device, &device.next_code()).await.assert_forbidden();
}

#[actix_web::test]
async fn users_unbind_their_own_device_with_a_code_and_then_delete_it() {
    let admin = TestApp::start().await.admin();
    let device = admin.member("ines").await.bind_device().await;

    unbind(&device.holder, &device, &device.next_code()).await.assert_status(204);
    delete(&device.holder, &device).await.assert_status(204);

    delete(&device.holder, &device).await.assert_not_found();
    assert_eq!(admin.get(DEVICES).await["virtual_mfa_devices"], json!([]));
}

#[actix_web::test]
async fn an_administrator_or_the_operator_removes_a_lost_device_and_the_protection_stays() {
    let app = TestApp::start().await;
    let (ines, omar) = (app.admin().protected_member("ines").await, app.admin().protected_member("omar").await);

    delete(&app.admin(), &ines).await.assert_status(204);
    app.command(&["user", "remove-mfa", "omar"]).await.assert_success();

    for lost in [ines, omar] {
        lost.try_login(&lost.next_code()).await.assert_error(401, "IAMD.0402").assert_mentions("console");
        app.try_login(&lost.holder.user().name, PASSWORD).await.assert_error(401, "IAMD.0402");
    }
    app.command(&["user", "remove-mfa", "omar"]).await.assert_refusal("MFA device");
}

#[actix_web::test]
async fn a_help_desk_leaves_an_administrators_second_factor_alone() {
    let admin = TestApp::start().await.admin();
    let desk = admin.member_with_policy("desk", &[allow(&["iam:mfa:*", "iam:users:*"])]).await;
    let (deputy, ines) = (admin.second_admin("deputy").await.bind_device().await, admin.protected_member("ines").await);

    unbind(&desk, &deputy, "").await.assert_forbidden();
    delete(&desk, &deputy).await.assert_forbidden();
    desk.set_protection(deputy.holder.user(), false, "none").await.assert_forbidden();

    unbind(&desk, &ines, "").await.assert_status(204);
}

#[actix_web::test]
async fn the_operator_lets_an_owner_back_in_who_cannot_enrol() {
    let app = TestApp::start().await;
    let owner = app.admin();
    owner.update_user(owner.user(), json!({"access_mode": "programmatic"})).await.assert_status(200);
    owner.set_protection(owner.user(), true, "vmfa").await.assert_status(200);

    assert!(app.command(&["user", "remove-mfa", "admin"]).await.assert_success().contains("protection is now off"));

    app.fresh_admin().await;
}

#[actix_web::test]
async fn only_a_caller_with_the_permission_may_leave_out_the_code() {
    let admin = TestApp::start().await.admin();
    let device = admin.member("ines").await.bind_device().await;
    let body = json!({"user_id": device.holder.user().id, "serial_number": device.serial_number});
    let unbind = |caller: &Client| caller.put("/v3.0/OS-MFA/mfa-devices/unbind", body.clone());

    unbind(&device.holder).await.assert_error(400, "1100").assert_mentions("authentication_code");
    unbind(&admin).await.assert_status(204);
}

#[actix_web::test]
async fn the_go_sdk_binds_unbinds_and_deletes_in_its_own_way() {
    let admin = TestApp::start().await.admin();
    let (device, omar) = (admin.member("ines").await.create_device().await, admin.member("omar").await);
    let sdk = device.holder.with_key(&admin.create_key(device.holder.user()).await, Scheme::Go);
    let named = json!({"user_id": sdk.user().id, "serial_number": device.serial_number});

    sdk.put(format!("{DEVICES}/bind"), device.binding(&device.code(-1), &device.code(0))).await.assert_status(204);
    sdk.delete(DEVICES).json(&named).await.assert_forbidden();
    sdk.put(format!("{DEVICES}/unbind"), device.unbinding(&device.wrong_code())).await.assert_error(400, "IAM.1061");
    sdk.put(format!("{DEVICES}/unbind"), device.unbinding(&device.next_code())).await.assert_status(204);

    omar.delete(DEVICES).json(&named).await.assert_forbidden();
    sdk.delete(DEVICES).await.assert_error(400, "1100").assert_mentions("user_id");
    sdk.delete(DEVICES).json(&json!({"user_id": sdk.user().id})).await.assert_mentions("serial_number is required");
    sdk.delete(DEVICES).json(&named).await.assert_status(204);
    assert_eq!(admin.get(DEVICES).await["virtual_mfa_devices"], json!([]));
}
