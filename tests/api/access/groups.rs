//! Groups and their members.

use serde_json::json;

use crate::support::{Entity, TestApp, UNKNOWN_ID, assert_includes};

#[actix_web::test]
async fn a_group_is_created_read_changed_and_deleted() {
    let app = TestApp::start().await;
    let admin = app.admin();
    let created = admin.post("/v3/groups", json!({"group": {"name": "Ärzte 1", "description": "Ward"}})).await;
    let path = format!("/v3/groups/{}", Entity::of(&created.assert_status(201)["group"]));
    let expected = json!({"name": "Ärzte 1", "description": "Ward", "domain_id": admin.account().id, "links": {"self": app.url(&path)}});
    assert_includes(&created["group"], expected);
    assert_eq!(admin.get(&path).await.json, created.json);
    assert_eq!(admin.patch(&path, json!({"group": {}})).await.assert_status(200).json, created.json);

    let renamed = admin.patch(&path, json!({"group": {"name": "staff"}})).await;
    assert_includes(&renamed.assert_status(200)["group"], json!({"name": "staff", "description": "Ward"}));
    assert_eq!(admin.get("/v3/groups").await.names("groups"), ["admin", "staff"]);
    assert_eq!(admin.get("/v3/groups?name=STAFF").await["groups"], json!([renamed["group"]]));

    admin.delete(&path).await.assert_status(204);
    admin.get(&path).await.assert_not_found();
    admin.delete(&path).await.assert_not_found();
}

#[actix_web::test]
async fn a_bad_or_taken_name_changes_nothing() {
    let admin = TestApp::start().await.admin();
    let path = format!("/v3/groups/{}", admin.create_group("staff").await);

    for (group, status, code) in [
        (json!({"name": "ADMIN"}), 409, "IAM.0005"),
        (json!({"name": ""}), 400, "IAM.0007"),
        (json!({"name": "x".repeat(129)}), 400, "IAM.0007"),
        (json!({"name": "new", "description": "x".repeat(256)}), 400, "IAM.0007"),
        (json!({"name": 1}), 400, "IAM.0011"),
        (json!(null), 400, "1100"),
    ] {
        admin.post("/v3/groups", json!({"group": group})).await.assert_error(status, code);
        admin.patch(&path, json!({"group": group})).await.assert_error(status, code);
    }
    admin.post("/v3/groups", json!({"group": {}})).await.assert_error(400, "1100");

    assert_eq!(admin.get("/v3/groups").await.names("groups"), ["admin", "staff"]);
}

#[actix_web::test]
async fn members_are_added_checked_listed_and_removed() {
    let admin = TestApp::start().await.admin();
    let (group, ines) = (admin.create_group("staff").await, admin.member("ines").await);
    let omar = admin.create_user(json!({"name": "omar", "enabled": false})).await;
    let (members, membership) =
        (format!("/v3/groups/{group}/users"), format!("/v3/groups/{group}/users/{}", ines.user()));
    admin.head(&membership).await.assert_not_found();

    for user in [ines.user(), ines.user(), &omar] {
        admin.join(&group, user).await;
    }

    admin.head(&membership).await.assert_status(204);
    assert_eq!(admin.get(&members).await.names("users"), ["ines", "omar"]);
    assert_eq!(admin.get(format!("{members}?enabled=false")).await.names("users"), ["omar"]);
    assert_eq!(ines.get(format!("/v3/users/{}/groups", ines.user())).await.names("groups"), ["staff"]);
    admin.request("PUT", format!("{members}/{UNKNOWN_ID}")).await.assert_not_found();
    admin.get(format!("/v3/groups/{UNKNOWN_ID}/users")).await.assert_not_found();

    admin.delete(&membership).await.assert_status(204);
    admin.delete(&membership).await.assert_not_found();
    admin.delete(format!("/v3/users/{omar}")).await.assert_status(204);
    assert_eq!(admin.get(&members).await.names("users"), [""; 0]);
}

#[actix_web::test]
async fn a_member_of_admin_may_modify_users_until_the_very_next_request_after_leaving() {
    let app = TestApp::start().await;
    let (admin, other_node) = (app.admin(), app.another_node().start_without_login().await);
    let (ines, omar) = (admin.member("ines").await.at(&other_node), admin.create_user(json!({"name": "omar"})).await);
    let admins = admin.find("groups", "admin").await;

    for _ in 0..3 {
        admin.join(&admins, ines.user()).await;
        ines.update_user(&omar, json!({"description": "by ines"})).await.assert_status(200);
        admin.delete(format!("/v3/groups/{admins}/users/{}", ines.user())).await.assert_status(204);
        ines.update_user(&omar, json!({"description": "too late"})).await.assert_forbidden();
    }
}

#[actix_web::test]
async fn deleting_a_group_takes_its_roles_away() {
    let admin = TestApp::start().await.admin();
    let ines = admin.member_with_role("ines", &admin.find("roles", "iam_readonly").await).await;
    ines.get("/v3/users").await.assert_status(200);

    admin.delete(format!("/v3/groups/{}", admin.find("groups", "ines").await)).await.assert_status(204);

    ines.get("/v3/users").await.assert_forbidden();
}

#[actix_web::test]
async fn the_admin_group_is_not_deleted_renamed_or_stripped() {
    let owner = TestApp::start().await.admin();
    let (group, role) = (owner.find("groups", "admin").await, owner.find("roles", "secu_admin").await);
    let path = format!("/v3/groups/{group}");

    for caller in [&owner, &owner.second_admin("deputy").await] {
        caller.delete(&path).await.assert_error(400, "1107");
        caller.patch(&path, json!({"group": {"name": "former"}})).await.assert_error(400, "1107");
        caller.delete(format!("{path}/users/{}", owner.user())).await.assert_error(400, "1107");
        caller.delete(owner.account_grant(&group, &role)).await.assert_error(400, "1107");
    }

    owner.patch(&path, json!({"group": {"name": "admin", "description": "Us"}})).await.assert_status(200);
    owner.head(owner.account_grant(&group, &role)).await.assert_status(204);
}

#[actix_web::test]
async fn only_a_group_may_have_a_name_of_128_characters() {
    let admin = TestApp::start().await.admin();

    let group = admin.create_group(&"é".repeat(128)).await;

    let renamed = admin.patch(format!("/v3/groups/{group}"), json!({"group": {"name": "x".repeat(128)}})).await;
    assert_eq!(renamed.assert_status(200)["group"]["name"], "x".repeat(128));
    let too_long = format!("eu-de_{}", "x".repeat(59));
    admin.post("/v3/projects", json!({"project": {"name": too_long}})).await.assert_mentions("1 to 64");
    admin.post("/v3.0/OS-ROLE/roles", json!({"role": {"display_name": too_long}})).await.assert_mentions("1 to 64");
}
