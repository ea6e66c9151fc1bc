//! `iamd apply` on a real installation.

use std::fs;

use serde_json::json;

use super::{ACME, INES, TOTP_SECRET, example_seed, sandbox, seeded_key};
use crate::support::{Authenticator, TestApp, allow, assert_includes, column, password_login};

#[actix_web::test]
async fn the_example_gives_all_that_it_declares_and_the_usual_events() {
    let app = TestApp::start().await;

    let outcome = app.apply(example_seed()).await;

    for line in [&format!("acme: create user ines ({INES})"), "acme: add user ines to group support"] {
        assert!(outcome.assert_success().lines().any(|it| it == line), "{outcome:#?}");
    }
    let (admin, ines) = (app.acme_admin().await, app.client_of(&app.try_acme("ines", "Ines-pass-1").await));
    assert_eq!((admin.account().id.as_str(), ines.user().id.as_str()), (ACME, INES));
    assert_includes(&ines.show_user(ines.user()).await, json!({"email": "ines@example.org", "pwd_status": false}));
    ines.get("/v3/users").await.assert_status(200);
    ines.get("/v3/groups").await.assert_forbidden();
    let scoped = ines.rescope(json!({"project": {"name": "eu-de_staging"}})).await;
    assert_eq!(column(&scoped.assert_status(201)["token"]["roles"], "name"), ["te_admin", "readonly"]);
    assert_eq!(app.signer().get("/v3/groups").await.names("groups"), ["admin", "support"]);
    assert_eq!(admin.get(admin.policy_path("password")).await["password_policy"]["password_validity_period"], 90);

    app.try_acme("omar", "Omar-pass-1").await.assert_error(401, "IAMD.0402");
    let mut login = password_login("acme", "omar", "Omar-pass-1");
    login["auth"]["identity"]["methods"] = json!(["password", "totp"]);
    let passcode = Authenticator::new(&admin, "", TOTP_SECRET).code(0);
    login["auth"]["identity"]["totp"] = json!({"user": {"id": "2".repeat(32), "passcode": passcode}});
    app.anonymous().post("/v3/auth/tokens", login).await.assert_status(201);

    let events = app.sql("SELECT DISTINCT action FROM audit_events WHERE actor_type = 'operator' ORDER BY 1").await;
    let expected = "access_key.create account.create account.update_password_policy group.create group.grant \
                    project.create role.create user.bind_mfa_device user.create user.join_group user.update";
    assert_eq!(events.join(" "), expected);
    let (stored, key) = (app.stored_text().await + &outcome.stdout, seeded_key());
    assert!(!["Ines-pass-1", &key.secret, &hex::encode(&key.secret), TOTP_SECRET].iter().any(|it| stored.contains(it)));
}

#[actix_web::test]
async fn a_second_apply_changes_no_row_in_a_sandbox_or_outside() {
    for builder in [TestApp::builder(), sandbox()] {
        let app = builder.start().await;
        app.apply(example_seed()).await.assert_success();
        let before = app.stored_text().await;

        assert_eq!(app.apply(example_seed()).await.assert_success(), "Nothing to change.\n");

        assert_eq!(app.stored_text().await, before);
    }
}

#[actix_web::test]
async fn a_dry_run_only_prints_and_gives_the_database_no_key() {
    let app = TestApp::start().await;
    fs::write(app.folder().join("seed.toml"), example_seed()).unwrap();

    for preparation in ["", "DELETE FROM sealing_keys"] {
        app.sql(preparation).await;
        let before = app.stored_text().await;

        let outcome = app.command(&["apply", "seed.toml", "--dry-run"]).await;

        assert!(outcome.assert_success().contains(&format!("acme: create account acme ({ACME})")), "{outcome:#?}");
        assert_eq!(app.stored_text().await, before);
    }
}

#[actix_web::test]
async fn entries_are_matched_by_name_and_what_is_not_mentioned_stays() {
    let app = TestApp::start().await;
    let admin = app.admin();
    let ines = admin.create_user(json!({"name": "ines", "email": "a@example.org", "description": "Hers"})).await;
    let omar = admin.create_user(json!({"name": "omar", "email": "b@example.org"})).await;
    let staff = admin.create_group("staff").await;
    admin.join(&staff, &ines).await;
    admin.create_user(json!({"name": "unnamed"})).await;
    admin.create_role("Desk", &[allow(&["iam:users:get*"])]).await;
    let seed = r#"[[accounts]]
        name = "DEFAULT"
        user_quota = 9
        login_policy = { session_timeout = 90 }
        projects = [{ name = "eu-de", description = "Home", tags = ["a"] }]
        policies = [{ name = "Desk", document = '{"Version": "1.1", "Statement": [{"Effect": "Deny", "Action": ["*"]}]}' }]
        groups = [{ name = "staff", description = "All" }]
        [[accounts.users]]
        name = "Ines"
        email = "b@example.org"
        groups = ["admin"]
        [[accounts.users]]
        name = "omar"
        email = "a@example.org"
        areacode = "0049"
        phone = "15550100"
        xuser_type = "TenantIdp"
        xuser_id = "7"
        enabled = false
        pwd_status = true
        access_mode = "console"
        default_project_id = "p""#;

    let outcome = app.apply(seed).await;

    let expected = "default: change account default: user_quota
default: change account default: session_timeout
default: change project eu-de: description, tags
default: change role Desk: policy
default: change group staff: description
default: change user Ines: name, email
default: change user omar: email, areacode, phone, xuser_type, xuser_id, default_project_id, enabled, pwd_status, access_mode
default: add user Ines to group admin
Changes made: 8.\n";
    assert_eq!(outcome.assert_success(), expected);
    assert_includes(&admin.show_user(&ines).await, json!({"email": "b@example.org", "description": "Hers"}));
    assert_includes(&admin.show_user(&omar).await, json!({"email": "a@example.org", "enabled": false}));
    assert_eq!(admin.get(format!("/v3/users/{ines}/groups")).await.names("groups"), ["admin", "staff"]);
    admin.find("users", "unnamed").await;
}

#[actix_web::test]
async fn only_a_sandbox_gets_a_changed_password_a_revoked_key_or_a_removed_device_back() {
    for (builder, comes_back) in [(TestApp::builder(), false), (sandbox(), true)] {
        let app = builder.start().await;
        let seed = example_seed().replace(r#"groups = ["support"]"#, "pwd_status = true");
        app.apply(&seed).await.assert_success();
        let admin = app.acme_admin().await;
        let ines = admin.find("users", "ines").await;
        app.anonymous().change_password(&ines, "Ines-pass-1", "Her-own-2").await.assert_status(204);
        admin.delete(seeded_key().path()).await.assert_status(204);
        app.command(&["user", "--account", "acme", "remove-mfa", "omar"]).await.assert_success();

        let outcome = app.apply(&seed).await;

        outcome.assert_success();
        assert_eq!(outcome.stderr.contains("omar has no MFA device"), !comes_back, "{outcome:#?}");
        assert_eq!(app.try_acme("ines", "Ines-pass-1").await.status == 201, comes_back);
        assert_eq!(app.try_acme("ines", "Her-own-2").await.status == 201, !comes_back);
        assert_eq!(admin.show_user(&ines).await["pwd_status"], comes_back);
        assert_eq!(app.signer().get("/v3/users").await.status == 200, comes_back);
        assert_eq!(app.sql("SELECT name FROM mfa_devices WHERE is_bound").await.len(), usize::from(comes_back));
    }
}

#[actix_web::test]
async fn secrets_come_from_variables_and_from_files_beside_the_seed_however_it_is_saved() {
    let app = TestApp::start().await;
    let folder = app.folder().join("seeds");
    fs::create_dir(&folder).unwrap();
    fs::write(folder.join("ines.txt"), "\u{feff}From-a-file-1\r\n").unwrap();
    let seed = example_seed().replace(r#""Admin-pass-1""#, r#"{ env = "ADMIN_PASSWORD" }"#);
    let seed =
        format!("\u{feff}{}", seed.replace(r#""Ines-pass-1""#, r#"{ file = "ines.txt" }"#).replace('\n', "\r\n"));
    let apply = async |bytes: Vec<u8>| {
        fs::write(folder.join("seed.toml"), bytes).unwrap();
        app.command(&["apply", "seeds/seed.toml"]).set("ADMIN_PASSWORD", "From-outside-1").await
    };

    apply(seed.clone().into_bytes()).await.assert_success();

    app.try_acme("admin", "From-outside-1").await.assert_status(201);
    app.try_acme("ines", "From-a-file-1").await.assert_status(201);
    let in_utf16 = seed.encode_utf16().flat_map(u16::to_le_bytes).collect();
    assert_eq!(apply(in_utf16).await.assert_success(), "Nothing to change.\n");
}

#[actix_web::test]
async fn every_kind_of_entry_takes_a_fixed_id() {
    let app = TestApp::start().await;
    let id = |digit: &str| digit.repeat(32);
    let seed = format!(
        r#"[[accounts]]
        name = "acme"
        projects = [{{ name = "eu-de", id = "{}" }}, {{ name = "eu-de_a", id = "{}" }}]
        groups = [{{ name = "admin", id = "{}" }}, {{ name = "staff", id = "{}" }}]
        users = [{{ name = "admin", owner = true, password = "Admin-pass-1", id = "{}" }}]
        [[accounts.policies]]
        name = "All"
        id = "{}"
        document = '{{"Version": "1.1", "Statement": [{{"Effect": "Allow", "Action": ["*"]}}]}}'"#,
        id("1"),
        id("2"),
        id("3"),
        id("4"),
        id("5"),
        id("6"),
    );

    app.apply(seed).await.assert_success();

    let admin = app.acme_admin().await;
    let named =
        [("projects", "eu-de"), ("projects", "eu-de_a"), ("groups", "admin"), ("groups", "staff"), ("users", "admin")];
    for (digit, (kind, name)) in (1..).zip(named) {
        assert_eq!(admin.find(kind, name).await.id, id(&format!("{digit}")));
    }
    assert_eq!(admin.get(format!("/v3/roles/{}", id("6"))).await["role"]["display_name"], "All");
}

#[actix_web::test]
async fn a_stored_policy_does_not_pass_for_the_system_role_of_its_name() {
    let app = TestApp::start().await;
    app.admin().create_role("readonly", &[allow(&["iam:*:*"])]).await;

    let outcome =
        app.apply("[[accounts]]\nname = 'default'\ngroups = [{ name = 'g', grants = [{ role = 'readonly' }] }]").await;

    assert!(outcome.assert_success().contains("grant readonly to group g"), "{outcome:#?}");
}
