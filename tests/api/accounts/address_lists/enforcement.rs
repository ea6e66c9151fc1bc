//! Whom the API's address list refuses.

use serde_json::json;

use super::{ALL_OF_IPV4, HERE, allow_only, behind_a_proxy, default_list, from, list, try_allow_only};
use crate::support::{
    ACCOUNT, HeldRow, HeldWrite, OWNER, OWNER_PASSWORD, PASSWORD, Request, Scheme, TestApp, assert_includes, column,
    password_login,
};

const BARRED: &str = "203.0.113.9";

fn login(app: &TestApp, name: &str, password: &str) -> Request {
    app.anonymous().post("/v3/auth/tokens", password_login(ACCOUNT, name, password))
}

#[actix_web::test]
async fn a_client_must_match_one_entry() {
    let admin = behind_a_proxy().await.admin();

    for (entry, allowed, refused) in [
        ("192.0.2.7", &["192.0.2.7", "::ffff:192.0.2.7"][..], &["192.0.2.6", "192.0.2.8", "::192.0.2.7"][..]),
        ("192.0.2.77/25", &["192.0.2.0", "192.0.2.127"], &["192.0.1.255", "192.0.2.128"]),
        ("192.0.2.250-192.0.3.5", &["192.0.2.250", "192.0.3.5"], &["192.0.2.249", "192.0.3.6"]),
        ("::ffff:192.0.2.0/120", &["192.0.2.9"], &["192.0.3.9"]),
        ("2001:db8::/32", &["2001:db8:ffff::1"], &["2001:db9::", "32.1.13.184"]),
        ("::/0", &["2001:db8::1"], &[BARRED]),
        ("0.0.0.0/0", &[BARRED, "2001:db8::1"], &[]),
        ("0.0.0.0/1", &["10.0.0.1"], &[BARRED, "2001:db8::1"]),
    ] {
        allow_only(&admin, "api", &[HERE, entry]).await;
        for address in allowed {
            from(address, admin.read_self()).await.assert_status(200);
        }
        for address in refused {
            from(address, admin.read_self()).await.assert_forbidden();
        }
    }
    allow_only(&admin, "api", &[ALL_OF_IPV4, "2001:db8::1"]).await;
    from("2001:db8::2", admin.read_self()).await.assert_forbidden();
}

#[actix_web::test]
async fn a_list_holds_at_once_on_every_node_for_every_credential_and_for_its_account_alone() {
    let app = behind_a_proxy().await;
    let (admin, neighbour) = (app.admin(), app.create_account("other").await);
    let (node, key) = (app.another_node().start().await, admin.create_key(admin.user()).await);
    let clients = [admin.at(&node), admin.with_key(&key, Scheme::Go).at(&node)];

    for (addresses, status) in [([HERE, BARRED], 200), ([HERE, "192.0.2.1"], 403), ([HERE, BARRED], 200)] {
        allow_only(&admin, "api", &addresses).await;

        for client in &clients {
            from(BARRED, client.read_self()).await.assert_status(status);
        }
        from(BARRED, neighbour.at(&node).read_self()).await.assert_status(200);
    }
}

#[actix_web::test]
async fn a_node_reads_a_list_once_and_not_for_each_request() {
    let app = behind_a_proxy().await;
    let admin = app.admin();
    allow_only(&admin, "api", &[HERE]).await;
    admin.read_self().await.assert_status(200);

    app.sql("ALTER TABLE accounts RENAME api_acl TO unreadable").await;

    admin.read_self().await.assert_status(200);
    from(BARRED, admin.read_self()).await.assert_forbidden();
}

#[actix_web::test]
async fn a_restore_and_a_sandbox_reset_bring_their_list_back_under_a_serving_node() {
    let app = behind_a_proxy().await;
    let admin = app.admin();
    allow_only(&admin, "api", &[HERE]).await;
    app.command(&["backup", "iamd.backup"]).await.assert_success();
    allow_only(&admin, "api", &[HERE, BARRED]).await;
    from(BARRED, admin.read_self()).await.assert_status(200);

    app.command(&["restore", "iamd.backup", "--yes"]).await.assert_success();

    from(BARRED, admin.read_self()).await.assert_forbidden();

    let sandbox = TestApp::builder().set("IAMD_SERVER__TRUSTED_PROXIES", HERE).set("IAMD_SANDBOX", true).start().await;
    allow_only(&sandbox.admin(), "api", &[HERE]).await;
    from(BARRED, login(&sandbox, OWNER, OWNER_PASSWORD)).await.assert_forbidden();

    sandbox.anonymous().request("POST", "/iamd/sandbox/reset").await.assert_status(204);

    from(BARRED, login(&sandbox, OWNER, OWNER_PASSWORD)).await.assert_status(201);
}

#[actix_web::test]
async fn the_refusal_names_the_address_and_a_subject_token_is_not_checked() {
    let app = behind_a_proxy().await;
    let elsewhere = app.client_of(&from(BARRED, login(&app, OWNER, OWNER_PASSWORD)).await);
    allow_only(&app.admin(), "api", &[HERE]).await;

    from(BARRED, elsewhere.read_self()).await.assert_forbidden().assert_mentions(BARRED);
    app.admin().validate(elsewhere.token()).await.assert_status(200);
}

#[actix_web::test]
async fn only_a_trusted_proxy_can_name_the_address_and_the_operator_lets_everyone_back_in() {
    let proxied = behind_a_proxy().await;
    let direct = proxied.another_node().set("IAMD_SERVER__TRUSTED_PROXIES", "").start().await;
    allow_only(&proxied.admin(), "console", &["192.0.2.7"]).await;
    from("192.0.2.7", try_allow_only(&proxied.admin(), "api", &["192.0.2.7"])).await.assert_status(200);

    from("192.0.2.7", direct.admin().read_self()).await.assert_forbidden().assert_mentions(HERE);
    from(&format!("192.0.2.7, {BARRED}"), proxied.admin().read_self()).await.assert_forbidden();

    assert!(direct.command(&["account", "reset-acl", ACCOUNT]).await.assert_success().contains("any address"));

    let admin = direct.admin();
    from("192.0.2.7", admin.read_self()).await.assert_status(200);
    for channel in ["api", "console"] {
        assert_eq!(list(&admin, channel).await, default_list());
        let events = admin.events(&format!("action=account.update_{channel}_acl")).await;
        let mut actors: Vec<_> = events.as_array().unwrap().iter().map(|it| it["actor"]["type"].to_string()).collect();
        actors.sort();
        assert_eq!(actors, [r#""operator""#, r#""user""#]);
    }
    assert!(direct.command(&["account", "reset-acl", ACCOUNT]).await.assert_success().contains("had no"));
    direct.command(&["account", "reset-acl", "nowhere"]).await.assert_refusal("nowhere");
}

#[actix_web::test]
async fn wrong_passwords_from_a_barred_address_are_refused_alike_audited_and_lock_nobody() {
    let app = behind_a_proxy().await;
    let (admin, ines) = (app.admin(), app.admin().member("ines").await);
    allow_only(&admin, "api", &[HERE]).await;

    let right = from(BARRED, login(&app, "ines", PASSWORD)).await;
    right.assert_forbidden().assert_mentions(BARRED);
    for name in std::iter::repeat_n("ines", 10).chain(["nobody"]) {
        assert_eq!(from(BARRED, login(&app, name, "Wrong-Passw0rd")).await.json, right.json);
    }
    assert_eq!(from(BARRED, ines.rescope(json!({}))).await.json, right.json);

    app.login("ines", PASSWORD).await;
    let events = admin.events("action=user.login&result=failure").await;
    assert_eq!(column(&events, "failure"), ["address_refused"; 13]);
    assert_includes(&events[0], json!({"actor": {"type": "anonymous"}, "address": BARRED}));
}

#[actix_web::test]
async fn logins_from_a_barred_address_are_throttled() {
    let builder = TestApp::builder().set("IAMD_SERVER__TRUSTED_PROXIES", HERE);
    let app = builder.set("IAMD_LOGINS__FAILURES_PER_MINUTE", 2).start().await;
    allow_only(&app.admin(), "api", &[HERE]).await;

    from(BARRED, login(&app, OWNER, OWNER_PASSWORD)).await.assert_forbidden();
    from(BARRED, app.admin().rescope(json!({}))).await.assert_forbidden();

    from(BARRED, login(&app, OWNER, OWNER_PASSWORD)).await.assert_error(429, "IAM.0012");
}

#[actix_web::test]
async fn no_password_is_changed_from_a_barred_address() {
    let app = behind_a_proxy().await;
    let ines = app.admin().member("ines").await;
    allow_only(&app.admin(), "api", &[HERE]).await;

    for client in [&ines, &app.anonymous()] {
        for original in [PASSWORD, "Wrong-Passw0rd"] {
            let change = client.change_password(ines.user(), original, "Second-Passw0rd");
            from(BARRED, change).await.assert_forbidden().assert_mentions(BARRED);
        }
    }
    app.anonymous().change_password(ines.user(), PASSWORD, "Second-Passw0rd").await.assert_status(204);
}

#[actix_web::test]
async fn a_write_in_flight_commits_only_if_the_new_list_allows_its_address() {
    let app = behind_a_proxy().await;
    let (admin, other) = (app.admin(), app.admin().second_admin("ines").await);
    let group = admin.create_group("web").await;

    for (name, addresses, status) in [("kept", [HERE, BARRED], 200), ("lost", [HERE, "192.0.2.1"], 403)] {
        let rename = from(BARRED, other.patch(format!("/v3/groups/{group}"), json!({"group": {"name": name}})));
        let held = HeldWrite::of(&app, other.user()).await;

        held.stall(rename, allow_only(&admin, "api", &addresses)).await.assert_status(status);
    }
    assert_eq!(admin.get("/v3/groups").await.names("groups"), ["admin", "kept"]);
}

#[actix_web::test]
async fn a_login_in_flight_gets_no_token_once_its_address_is_barred() {
    let app = behind_a_proxy().await;
    let (admin, ines) = (app.admin(), app.admin().member("ines").await);
    let (barred_login, bar) = (|| from(BARRED, login(&app, "ines", PASSWORD)), || allow_only(&admin, "api", &[HERE]));

    HeldRow::of(&app, ines.user()).await.stall(barred_login(), bar()).await.assert_forbidden();
    allow_only(&admin, "api", &[ALL_OF_IPV4]).await;
    HeldWrite::of(&app, ines.user()).await.stall(barred_login(), bar()).await.assert_forbidden();

    assert_eq!(app.sql(&format!("SELECT count(*)::text FROM tokens WHERE user_id = '{}'", ines.user())).await, ["1"]);
}
