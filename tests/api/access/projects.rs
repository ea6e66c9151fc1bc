//! Projects, and tokens that are scoped to one.

use serde_json::json;

use crate::support::{ACCOUNT, Entity, PASSWORD, TestApp, assert_includes, column, password_login};

#[actix_web::test]
async fn every_account_has_a_project_for_each_region_also_one_added_later() {
    let app = TestApp::start().await;
    let (admin, other) = (app.admin(), app.create_account("other").await);
    let account = &admin.account().id;
    let first =
        json!([{"name": "eu-de", "domain_id": account, "parent_id": account, "enabled": true, "is_domain": false}]);
    assert_includes(&admin.get("/v3/projects").await["projects"], first);

    app.another_node().set("IAMD_REGIONS", "eu-de,eu-nl").start_without_login().await;

    for admin in [admin, other] {
        assert_eq!(admin.get("/v3/projects").await.names("projects"), ["eu-de", "eu-nl"]);
    }
}

#[actix_web::test]
async fn a_sub_project_takes_its_parent_from_its_name() {
    let admin = TestApp::builder().set("IAMD_REGIONS", "eu-de,eu-nl").start().await.admin();
    let region = admin.find("projects", "eu-nl").await;

    let created = admin.post("/v3/projects", json!({"project": {"name": "eu-nl_lab", "description": "Trials"}})).await;

    assert_includes(&created.assert_status(201)["project"], json!({"parent_id": region.id, "description": "Trials"}));
    let path = format!("/v3/projects/{}", Entity::of(&created["project"]));
    assert_eq!(admin.get(&path).await.json, created.json);
    assert_eq!(admin.get(format!("/v3/projects?parent_id={region}")).await.names("projects"), ["eu-nl_lab"]);
    let renamed = admin.patch(&path, json!({"project": {"name": "eu-nl_shop"}})).await;
    assert_includes(&renamed.assert_status(200)["project"], json!({"name": "eu-nl_shop", "description": "Trials"}));
    admin.patch(&path, json!({"project": {"name": "eu-de_shop"}})).await.assert_error(400, "IAM.0007");

    // The Terraform provider accepts no other status.
    admin.delete(&path).await.assert_status(200);
    admin.get(&path).await.assert_not_found();
}

#[actix_web::test]
async fn bad_projects_are_refused_and_a_regions_own_stays() {
    let admin = TestApp::start().await.admin();
    let lab = admin.create_project("eu-de_lab").await;
    let region = format!("/v3/projects/{}", admin.find("projects", "eu-de").await);
    let create = |project| admin.post("/v3/projects", json!({"project": project}));

    for name in ["lab", "mars_lab", "eu-de_", &format!("eu-de_{}", "x".repeat(59))] {
        create(json!({"name": name})).await.assert_error(400, "IAM.0007");
    }
    create(json!({"name": "eu-de_deeper", "parent_id": lab.id})).await.assert_error(400, "IAM.0007");
    create(json!({"name": "eu-de_LAB"})).await.assert_error(409, "IAM.0005");
    create(json!({})).await.assert_error(400, "1100");
    admin.patch(&region, json!({"project": {"name": "eu-de_x"}})).await.assert_error(400, "IAM.0007");
    admin.delete(&region).await.assert_error(400, "IAM.0007");

    assert_eq!(admin.get("/v3/projects").await.names("projects"), ["eu-de", "eu-de_lab"]);
}

#[actix_web::test]
async fn a_project_token_needs_a_role_there_and_shows_the_roles_that_hold_there() {
    let app = TestApp::start().await;
    let admin = app.admin();
    let ines = admin.member_with_role("ines", &admin.find("roles", "te_agency").await).await;
    let (group, lab) = (admin.find("groups", "ines").await, admin.create_project("eu-de_lab").await);
    let log_in = |name: &str| {
        let mut login = password_login(ACCOUNT, "ines", PASSWORD);
        login["auth"]["scope"] = json!({"project": {"name": name, "domain": {"name": ACCOUNT}}});
        app.anonymous().post("/v3/auth/tokens", login)
    };
    log_in("eu-de_lab").await.assert_forbidden();
    log_in("eu-de_none").await.assert_not_found();
    admin.rescope(json!({"project": {"id": lab.id}})).await.assert_status(201);

    admin.grant_at(admin.project_grant(&lab, &group, &admin.find("roles", "te_admin").await)).await;

    let token = log_in("eu-de_lab").await.assert_status(201)["token"].clone();
    let project = json!({"id": lab.id, "name": "eu-de_lab", "domain": {"id": admin.account().id, "name": ACCOUNT}});
    assert_includes(&token, json!({"project": project, "roles": [{"name": "te_admin"}]}));
    assert_eq!(token.get("domain"), None);
    log_in("eu-de").await.assert_forbidden();
    for path in ["/v3/auth/projects".to_owned(), format!("/v3/users/{}/projects", ines.user())] {
        assert_eq!(ines.get(path).await.names("projects"), ["eu-de_lab"]);
    }

    admin.grant_at(admin.inherited_grant(&group, &admin.find("roles", "readonly").await)).await;
    admin.create_project("eu-de_later").await;
    assert_eq!(column(&log_in("eu-de_later").await["token"]["roles"], "name"), ["readonly"]);
}

#[actix_web::test]
async fn a_project_token_stops_validating_with_its_last_role_or_its_project() {
    let admin = TestApp::start().await.admin();
    let (ines, group) = (admin.member("ines").await, admin.create_group("staff").await);
    let lab = admin.create_project("eu-de_lab").await;
    let grant = admin.project_grant(&lab, &group, &admin.find("roles", "te_admin").await);
    admin.join(&group, ines.user()).await;

    for taken_away in [grant.clone(), format!("/v3/projects/{lab}")] {
        admin.grant_at(&grant).await;
        let scoped = admin.app.client_of(&ines.rescope(json!({"project": {"id": lab.id}})).await);
        admin.validate(scoped.token()).await.assert_status(200);

        assert!(admin.delete(taken_away).await.status < 300);

        admin.validate(scoped.token()).await.assert_not_found();
    }
}
