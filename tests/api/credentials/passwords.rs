//! The rules for a new password, its history, and how it is stored.

use chrono::TimeDelta;
use serde_json::json;

use crate::support::{Client, Entity, PASSWORD, Request, TestApp, UNKNOWN_ID, assert_includes};

const NEW: &str = "Second-Passw0rd";

fn reset(admin: &Client, user: &Entity, password: &str) -> Request {
    admin.update_user(user, json!({"password": password}))
}

async fn stored_hash(app: &TestApp, name: &str) -> String {
    app.sql(&format!("SELECT password_hash FROM users WHERE name = '{name}'")).await.concat()
}

#[actix_web::test]
async fn a_password_has_6_to_32_characters_of_two_kinds() {
    let app = TestApp::start().await;
    let admin = app.admin();
    let user = admin.create_user(json!({"name": "ines"})).await;

    for password in ["abcde1", "ABCdef", "12345!", "two words", &format!("1{}", "é".repeat(31))] {
        reset(&admin, &user, password).await.assert_status(200);
        app.login("ines", password).await;
    }
    for password in ["Abc1!", "abcdefgh", "ABCDEFGH", "12345678", "!?#$%&*+", &format!("1{}", "a".repeat(32))] {
        let reply = reset(&admin, &user, password).await;
        assert!(!reply.assert_error(400, "1103").text.contains(password), "{reply}");
        admin.try_create_user(json!({"name": "omar", "password": password})).await.assert_error(400, "1103");
    }
}

#[actix_web::test]
async fn a_password_is_not_personal_for_the_user_as_they_are_after_the_change() {
    let admin = TestApp::start().await.admin();
    let details = json!({"name": "Mira.Holt", "email": "mh@example.org", "areacode": "49", "phone": "555010"});
    let user = admin.create_user(details).await;

    for change in [
        json!({"password": "mira.HOLT"}),
        json!({"password": "TLOH.arim"}),
        json!({"password": "my-MH@example.org-1"}),
        json!({"password": "call-555010"}),
        json!({"password": "New.Name", "name": "new.name"}),
        json!({"password": "1new@example.org", "email": "new@example.org"}),
        json!({"password": "call-777777", "areacode": "49", "phone": "777777"}),
    ] {
        admin.update_user(&user, change).await.assert_error(400, "1103");
    }
    for change in [
        json!({"password": "Mira.Holt-1"}),
        json!({"password": "Mira.Holt", "name": "vogt"}),
        json!({"name": "Mira.Holt"}),
        json!({"password": "1mh@example.org", "email": ""}),
        json!({"password": "call-55501", "areacode": "49", "phone": "55501"}),
    ] {
        admin.update_user(&user, change).await.assert_status(200);
    }
}

#[actix_web::test]
async fn the_policy_changes_the_rules() {
    let admin = TestApp::start().await.admin();
    let user = admin.create_user(json!({"name": "Mira-Holt-1"})).await;

    for (policy, refused, taken) in [
        (json!({"minimum_password_length": 10}), "Abcdefgh1", "Abcdefghi1"),
        (json!({"password_char_combination": 3}), "abcdefghi1", "abcdefgh-1"),
        (json!({"password_char_combination": 4}), "Abcdefghi2", "Abcdefgh-2"),
        (json!({"maximum_consecutive_identical_chars": 2}), "Abcdddgh-3", "Abcddfgh-3"),
        (json!({"password_not_username_or_invert": false}), "Mira-1", "Mira-Holt-1"),
    ] {
        admin.set_password_policy(policy).await;
        reset(&admin, &user, refused).await.assert_error(400, "1103");
        reset(&admin, &user, taken).await.assert_status(200);
    }
}

#[actix_web::test]
async fn the_operator_allows_passphrases_and_every_character_counts() {
    let app = TestApp::builder().set("IAMD_PASSWORDS__MAX_LENGTH", 256).start().await;
    let admin = app.admin();
    let user = admin.create_user(json!({"name": "ines"})).await;
    let phrase = |end: &str| format!("{}{end}", "word ".repeat(51));

    reset(&admin, &user, &phrase("ab")).await.assert_error(400, "1103");
    reset(&admin, &user, &phrase("a")).await.assert_status(200);

    app.login("ines", &phrase("a")).await;
    app.try_login("ines", &phrase("b")).await.assert_error(401, "IAM.0062");
    assert_eq!(admin.get(admin.policy_path("password")).await["password_policy"]["maximum_password_length"], 256);
}

#[actix_web::test]
async fn a_password_is_the_same_from_every_keyboard() {
    let app = TestApp::start().await;
    let user = app.admin().create_user(json!({"name": "ines", "password": "Caf\u{e9}-2027"})).await;

    app.login("ines", "Cafe\u{301}-２０２７").await;
    reset(&app.admin(), &user, "Cafe\u{301}-2027").await.assert_error(400, "1108");
}

#[actix_web::test]
async fn the_current_password_is_refused_even_with_no_history_and_a_longer_one_applies_at_once() {
    let admin = TestApp::start().await.admin();
    admin.set_password_policy(json!({"number_of_recent_passwords_disallowed": 0})).await;
    let user = admin.create_user(json!({"name": "ines", "password": "Password-0"})).await;
    reset(&admin, &user, "Password-0").await.assert_error(400, "1108");
    for number in 1..=10 {
        reset(&admin, &user, &format!("Password-{number}")).await.assert_status(200);
    }

    admin.set_password_policy(json!({"number_of_recent_passwords_disallowed": 10})).await;

    reset(&admin, &user, "Password-1").await.assert_error(400, "1108");
    reset(&admin, &user, "Password-0").await.assert_status(200);
}

#[actix_web::test]
async fn a_reused_password_is_no_way_to_test_guesses_unseen() {
    let admin = TestApp::start().await.admin();
    admin.create_user(json!({"name": "omar", "email": "omar@example.org"})).await;
    let ines = admin.create_user(json!({"name": "ines", "password": PASSWORD})).await;

    for guess in [PASSWORD, NEW] {
        for (field, value, code) in
            [("name", "omar", "1109"), ("email", "omar@example.org", "1110"), ("name", "1", "1101")]
        {
            admin.update_user(&ines, json!({"password": guess, field: value})).await.assert_error(400, code);
        }
    }
    reset(&admin, &ines, PASSWORD).await.assert_error(400, "1108");

    let seen = json!([{"actor": {"id": admin.user().id}, "target": {"id": ines.id}}]);
    assert_includes(&admin.events("result=failure").await, seen);
}

#[actix_web::test]
async fn users_change_their_password_with_no_token_and_that_clears_pwd_status() {
    let app = TestApp::start().await;
    let user = app.admin().create_user(json!({"name": "ines", "password": PASSWORD, "pwd_status": true})).await;
    let (ines, anyone) = (app.login("ines", PASSWORD).await, app.anonymous());
    anyone.change_password(&user, PASSWORD, "weak").await.assert_error(400, "1103");
    anyone.change_password(&user, PASSWORD, PASSWORD).await.assert_error(400, "1108");

    anyone.change_password(&user, PASSWORD, NEW).await.assert_status(204);

    assert_eq!(app.admin().show_user(&user).await["pwd_status"], false);
    ines.read_self().await.assert_unauthenticated();
    app.try_login("ines", PASSWORD).await.assert_error(401, "IAM.0062");
    app.login("ines", NEW).await;
}

#[actix_web::test]
async fn the_original_password_is_checked_first_and_as_a_login_does() {
    let app = TestApp::start().await;
    let (admin, anyone) = (app.admin(), app.anonymous());
    let ines = admin.create_user(json!({"name": "ines", "password": PASSWORD})).await;
    let omar = admin.create_user(json!({"name": "omar", "password": PASSWORD, "enabled": false})).await;
    let nobody = Entity { id: UNKNOWN_ID.into(), ..Entity::default() };

    anyone.change_password(&omar, "Wrong-1", NEW).await.assert_error(401, "IAM.0062");
    anyone.change_password(&omar, PASSWORD, NEW).await.assert_error(403, "IAM.0082");
    for user in [&ines, &nobody] {
        for new in [NEW, "weak", PASSWORD, NEW, NEW] {
            anyone.change_password(user, "Wrong-1", new).await.assert_error(401, "IAM.0062");
        }
        anyone.change_password(user, PASSWORD, NEW).await.assert_error(401, "IAM.0061");
    }
    app.try_login("ines", PASSWORD).await.assert_error(401, "IAM.0061");
}

#[actix_web::test]
async fn with_a_valid_token_a_failed_change_is_never_a_401() {
    let ines = TestApp::start().await.admin().member("ines").await;

    for _ in 0..5 {
        ines.change_password(ines.user(), "Wrong-1", NEW).await.assert_error(400, "1103");
    }

    ines.change_password(ines.user(), PASSWORD, NEW).await.assert_status(403);
}

#[actix_web::test]
async fn the_minimum_age_binds_neither_a_reset_nor_a_forced_change() {
    let app = TestApp::start().await;
    let (admin, anyone) = (app.admin(), app.anonymous());
    admin.set_password_policy(json!({"minimum_password_age": 20})).await;
    let user = admin.create_user(json!({"name": "ines", "password": "Password-A", "pwd_status": true})).await;

    anyone.change_password(&user, "Password-A", "Password-B").await.assert_status(204);
    reset(&admin, &user, "Password-C").await.assert_status(200);

    app.advance(TimeDelta::minutes(19));
    anyone.change_password(&user, "Password-C", "Password-D").await.assert_error(400, "1103");
    app.advance(TimeDelta::minutes(1));
    anyone.change_password(&user, "Password-C", "Password-D").await.assert_status(204);
}

#[actix_web::test]
async fn a_weaker_hash_is_replaced_at_the_next_login_and_nothing_else_changes() {
    let app = TestApp::start().await;
    app.admin().set_password_policy(json!({"password_validity_period": 30})).await;
    let ines = app.admin().member("ines").await;
    let expiry = app.admin().show_user(ines.user()).await["password_expires_at"].clone();
    assert!(stored_hash(&app, "ines").await.starts_with("$argon2id$v=19$m=64,t=1,p=1$"));
    let defaults =
        app.another_node().set("IAMD_PASSWORDS__ARGON2_MEMORY_KIB", "").set("IAMD_PASSWORDS__ARGON2_PASSES", "");
    let upgraded = defaults.start_without_login().await;
    app.advance(TimeDelta::hours(1));

    upgraded.login("ines", PASSWORD).await;

    let hash = stored_hash(&app, "ines").await;
    assert!(hash.starts_with("$argon2id$v=19$m=19456,t=2,p=1$"), "{hash}");
    ines.read_self().await.assert_status(200);
    assert_eq!(app.admin().show_user(ines.user()).await["password_expires_at"], expiry);
    app.login("ines", PASSWORD).await;
    assert_eq!(stored_hash(&app, "ines").await, hash, "a stronger hash is kept");
}
