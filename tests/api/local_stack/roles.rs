//! System roles that the settings declare.

use serde_json::json;

use super::{example, file};
use crate::support::{TestApp, assert_includes, column};

#[actix_web::test]
async fn a_declared_role_is_in_every_account_with_an_id_from_its_name_and_gives_nothing() {
    let builder = TestApp::builder().set("IAMD_ROLES__SERVER_ADM__DISPLAY_NAME", "Server Administrator");
    let app = builder.set("IAMD_ROLES__SERVER_ADM__CATALOG", "ECS").start().await;
    let (admin, other) = (app.admin(), app.create_account("other").await);

    let role = admin.find("roles", "server_adm").await;

    // The first 16 digits of the name's SHA-256 end it.
    assert_eq!(role.id, "1a3d00000001800021532e0fa91647d8");
    assert_eq!(other.find("roles", "server_adm").await, role);
    let expected = json!([{"display_name": "Server Administrator", "catalog": "ECS", "domain_id": null}]);
    assert_includes(&admin.get("/v3/roles?catalog=ECS").await["roles"], expected);
    let ines = admin.member_with_role("ines", &role).await;
    assert_eq!(column(&admin.validate(ines.token()).await["token"]["roles"], "name"), ["server_adm"]);
    ines.get("/v3/users").await.assert_forbidden();
    admin.delete(format!("/v3.0/OS-ROLE/roles/{role}")).await.assert_not_found();
    let seed = "[[accounts]]\nname = 'other'\ngroups = [{ name = 'g', grants = [{ role = 'server_adm' }] }]";
    assert!(app.apply(seed).await.assert_success().contains("grant server_adm to group g"));
}

#[actix_web::test]
async fn a_role_that_is_no_longer_declared_gives_nothing_is_warned_of_and_can_be_revoked() {
    let policy = json!({"Version": "1.1", "Statement": [{"Effect": "Allow", "Action": ["iam:users:list*"]}]});
    let app = TestApp::builder().set("IAMD_ROLES__LISTER__POLICY", policy).start().await;
    let role = app.admin().find("roles", "lister").await;
    let ines = app.admin().member_with_role("ines", &role).await;
    ines.get("/v3/users").await.assert_status(200);

    let without = app.another_node().set("IAMD_ROLES__LISTER__POLICY", "");
    let node = without.clone().start().await;

    ines.at(&node).get("/v3/users").await.assert_forbidden();
    assert!(!node.admin().get("/v3/role_assignments").await.assert_status(200).text.contains(&role.id));
    // A faulty seed ends this start, after its warnings.
    let seed = file("[[accounts]]\nname = 'ownerless'");
    let log = without.set("IAMD_SEED", seed.display()).command(&["serve"]).await.stderr;
    assert!(log.lines().any(|line| line.contains("no longer declared") && line.contains(&role.id)), "{log}");
    let grant = node.admin().account_grant(&node.admin().find("groups", "ines").await, &role);
    node.admin().request("PUT", &grant).await.assert_not_found();
    node.admin().delete(grant).await.assert_status(204);
    ines.get("/v3/users").await.assert_forbidden();
}

#[actix_web::test]
async fn the_example_has_the_clouds_roles_and_its_read_only_policy() {
    let app = TestApp::start().await;
    let grants =
        ["server_adm", "obs_adm", "system_all_4", "system_all_24"].map(|role| format!("{{ role = '{role}' }}"));
    let seed =
        file(format!("[[accounts]]\nname = 'default'\ngroups = [{{ name = 'g', grants = [{}] }}]", grants.join(",")));
    let roles = example("roles.toml");

    app.command(&["--config", roles.to_str().unwrap(), "apply", seed.to_str().unwrap()]).await.assert_success();

    let settings = std::fs::read_to_string(roles).unwrap();
    let policy = settings.split("'''").nth(1).unwrap();
    let admin = app.another_node().set("IAMD_ROLES__SYSTEM_ALL_24__POLICY", policy).start().await.admin();
    let ines = admin.member("ines").await;
    admin.join(&admin.find("groups", "g").await, ines.user()).await;
    ines.get("/v3/groups").await.assert_status(200);
    ines.try_create_user(json!({"name": "omar"})).await.assert_forbidden();
}

#[actix_web::test]
async fn a_faulty_declaration_stops_the_start() {
    for (key, value, culprit) in [
        ("SECU_ADMIN__CATALOG", "BASE", "roles.secu_admin: its name belongs to a built-in role"),
        ("CUSTOM_1__CATALOG", "BASE", "roles.custom_1"),
        ("X__POLICY", "{}", "roles.x: policy.Version"),
        ("X__TYPE", "BB", "roles.x: type"),
    ] {
        TestApp::builder().set(&format!("IAMD_ROLES__{key}"), value).command(&["serve"]).await.assert_refusal(culprit);
    }
}
