//! Reading and changing an account's password policy, login policy and quota.

use serde_json::json;

use crate::support::{ACCOUNT, TestApp, assert_includes};

#[actix_web::test]
async fn a_new_account_has_the_default_policies() {
    let admin = TestApp::start().await.admin();

    insta::assert_json_snapshot!(admin.get(admin.policy_path("password")).await.assert_status(200).json, @r#"
    {
      "password_policy": {
        "minimum_password_length": 6,
        "password_char_combination": 2,
        "maximum_consecutive_identical_chars": 0,
        "number_of_recent_passwords_disallowed": 1,
        "minimum_password_age": 0,
        "password_validity_period": 0,
        "password_not_username_or_invert": true,
        "maximum_password_length": 32,
        "password_requirements": "A password must contain at least two of the following: uppercase letters, lowercase letters, digits, and special characters."
      }
    }
    "#);
    insta::assert_json_snapshot!(admin.get(admin.policy_path("login")).await.assert_status(200).json, @r#"
    {
      "login_policy": {
        "login_failed_times": 5,
        "period_with_login_failures": 15,
        "lockout_duration": 15,
        "account_validity_period": 0,
        "session_timeout": 60,
        "show_recent_login_info": false,
        "custom_info_for_login": ""
      }
    }
    "#);
}

#[actix_web::test]
async fn each_number_changes_alone_and_only_within_its_limits() {
    let admin = TestApp::start().await.admin();

    for (kind, field, least, most) in [
        ("password", "minimum_password_length", 6, 32),
        ("password", "password_char_combination", 2, 4),
        ("password", "maximum_consecutive_identical_chars", 0, 32),
        ("password", "number_of_recent_passwords_disallowed", 0, 10),
        ("password", "minimum_password_age", 0, 1440),
        ("password", "password_validity_period", 0, 180),
        ("login", "login_failed_times", 3, 10),
        ("login", "period_with_login_failures", 15, 60),
        ("login", "lockout_duration", 15, 30),
        ("login", "account_validity_period", 0, 240),
        ("login", "session_timeout", 15, 1440),
    ] {
        let (path, key) = (admin.policy_path(kind), format!("{kind}_policy"));
        let set = |value| admin.put(&path, json!({&key: {field: value}}));
        let mut expected = admin.get(&path).await[&key].clone();
        expected.as_object_mut().unwrap().remove("password_requirements");

        for value in [least, most] {
            expected[field] = json!(value);
            assert_includes(&set(json!(value)).await.assert_status(200)[&key], expected.clone());
        }
        for value in [least - 1, most + 1, (1_i64 << 32) + least] {
            set(json!(value)).await.assert_error(400, "IAM.0007").assert_mentions(field);
        }
        set(json!(most.to_string())).await.assert_error(400, "IAM.0011").assert_mentions(field);
        assert_includes(&admin.get(&path).await[&key], expected);
    }
}

#[actix_web::test]
async fn a_policy_that_was_read_can_be_sent_back_and_a_bad_change_changes_nothing() {
    let admin = TestApp::start().await.admin();
    admin.set_login_policy(json!({"custom_info_for_login": "Hello,\nwörld", "show_recent_login_info": true})).await;

    for (kind, half_bad) in [
        ("password", json!({"password_policy": {"minimum_password_length": 9, "password_validity_period": 999}})),
        ("login", json!({"login_policy": {"login_failed_times": 9, "custom_info_for_login": "x".repeat(256)}})),
    ] {
        let path = admin.policy_path(kind);
        let before = admin.get(&path).await.json;

        admin.put(&path, half_bad).await.assert_error(400, "IAM.0007");
        admin.put(&path, json!({})).await.assert_error(400, "1100");

        assert_eq!(admin.get(&path).await.json, before);
        assert_eq!(admin.put(&path, before.clone()).await.assert_status(200).json, before);
    }
}

#[actix_web::test]
async fn every_user_can_read_what_a_password_must_look_like() {
    let admin = TestApp::start().await.admin();
    let ines = admin.member("ines").await;
    admin.set_password_policy(json!({"minimum_password_length": 11, "password_char_combination": 4})).await;
    let path = format!("/v3/domains/{}/config/security_compliance", admin.account());

    let whole = ines.get(&path).await.assert_status(200)["config"]["security_compliance"].clone();

    assert_eq!(whole["password_regex"], "^(?:(?=.*[A-Z])(?=.*[a-z])(?=.*[0-9])(?=.*[^A-Za-z0-9])).{11,32}$");
    assert!(whole["password_regex_description"].as_str().unwrap().contains("11 to 32 characters"), "{whole}");
    for option in ["password_regex", "password_regex_description"] {
        assert_eq!(ines.get(format!("{path}/{option}")).await["config"], json!({option: whole[option]}));
    }
    ines.get(format!("{path}/colour")).await.assert_not_found();
}

#[actix_web::test]
async fn the_user_quota_counts_the_owner_and_frees_a_place_at_a_deletion() {
    let app = TestApp::start().await;
    let admin = app.admin();
    app.command(&["account", "set", ACCOUNT, "--user-quota", "2"]).await.assert_success();
    let ines = admin.create_user(json!({"name": "ines"})).await;

    admin.try_create_user(json!({"name": "omar"})).await.assert_error(400, "1115");
    admin.post("/v3/users", json!({"user": {"name": "omar"}})).await.assert_error(400, "1115");

    let path = format!("/v3.0/OS-QUOTA/domains/{}", admin.account());
    let quota = admin.get(format!("{path}?type=user")).await;
    assert_includes(
        &quota.assert_status(200)["quotas"],
        json!({"resources": [{"type": "user", "quota": 2, "used": 2}]}),
    );
    admin.get(format!("{path}?type=unicorn")).await.assert_error(400, "IAM.0007");
    admin.update_user(&ines, json!({"name": "vogt"})).await.assert_status(200);
    admin.delete(format!("/v3/users/{ines}")).await.assert_status(204);
    admin.create_user(json!({"name": "omar"})).await;
}
