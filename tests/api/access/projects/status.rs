//! Suspending a project, and its quota.

use chrono::TimeDelta;
use serde_json::{Value, json};

use crate::support::{
    ACCOUNT, Client, Entity, HeldWrite, OWNER, OWNER_PASSWORD, PASSWORD, Request, TestApp, UNKNOWN_ID, allow,
    assert_includes, deny, password_login,
};

fn try_set_status(client: &Client, project: &Entity, status: &str) -> Request {
    client.put(format!("/v3-ext/projects/{project}"), json!({"project": {"status": status}}))
}

async fn set_status(client: &Client, project: &Entity, status: &str) {
    try_set_status(client, project, status).await.assert_status(204);
}

async fn show(client: &Client, project: &Entity) -> Value {
    client.get(format!("/v3-ext/projects/{project}")).await.assert_status(200)["project"].clone()
}

fn scope(project: &Entity) -> Value {
    json!({"project": {"id": project.id}})
}

fn login(app: &TestApp, name: &str, password: &str, project: &Entity) -> Request {
    let mut body = password_login(ACCOUNT, name, password);
    body["auth"]["scope"] = scope(project);
    app.anonymous().post("/v3/auth/tokens", body)
}

#[actix_web::test]
async fn a_project_shows_its_status_and_since_when_it_is_suspended() {
    let app = TestApp::start().await;
    let (admin, project) = (app.admin(), app.admin().create_project("eu-de_lab").await);
    let mut expected = admin.get(format!("/v3/projects/{project}")).await["project"].clone();
    expected["status"] = json!("normal");
    assert_eq!(show(&admin, &project).await, expected);

    set_status(&admin, &project, "suspended").await;
    let since = app.now().format("%Y-%m-%dT%H:%M:%S%.6f").to_string();
    app.advance(TimeDelta::minutes(1));
    set_status(&admin, &project, "suspended").await;
    admin.patch(format!("/v3/projects/{project}"), json!({"project": {"tags": ["a"]}})).await.assert_status(200);

    assert_includes(
        &show(&admin, &project).await,
        json!({"status": "suspended", "suspended_time": since, "enabled": true}),
    );
    let events = json!([{}, {"changes": {"status": {"old": "normal", "new": "suspended"}}}]);
    assert_includes(&admin.events("action=project.update").await, events);
    try_set_status(&admin, &project, "deleted").await.assert_error(400, "IAM.0007").assert_mentions("status");
    admin.put(format!("/v3-ext/projects/{project}"), json!({"project": {}})).await.assert_error(400, "1100");
    set_status(&admin, &project, "normal").await;
    assert_eq!(show(&admin, &project).await.get("suspended_time"), None);
}

#[actix_web::test]
async fn its_tokens_fail_validation_on_every_node_until_it_is_resumed() {
    let app = TestApp::start().await;
    let (admin, node) = (app.admin(), app.another_node().start().await);
    let (region, lab) = (admin.find("projects", "eu-de").await, admin.create_project("eu-de_lab").await);
    let (in_region, in_lab) = (admin.rescope(scope(&region)).await, admin.rescope(scope(&lab)).await);

    for (status, validation) in [("suspended", 404), ("normal", 200), ("suspended", 404)] {
        set_status(&admin, &region, status).await;

        node.admin().validate(in_region.header("X-Subject-Token")).await.assert_status(validation);
        node.admin().validate(in_lab.header("X-Subject-Token")).await.assert_status(200);
    }
}

#[actix_web::test]
async fn not_even_the_owner_enters_it_but_its_tokens_keep_their_rights_in_iam() {
    let app = TestApp::start().await;
    let (admin, project) = (app.admin(), app.admin().create_project("eu-de_lab").await);
    let mut statement = allow(&["iam:projects:updateProject"]);
    statement["Condition"] = json!({"StringEquals": {"g:ProjectName": ["eu-de_lab"]}});
    let (ines, role) = (admin.member("ines").await, admin.create_role("lab", &[statement]).await);
    let group = admin.create_group("lab").await;
    admin.join(&group, ines.user()).await;
    admin.grant_at(admin.inherited_grant(&group, &role)).await;
    let inside = app.client_of(&ines.rescope(scope(&project)).await);

    set_status(&admin, &project, "suspended").await;

    login(&app, OWNER, OWNER_PASSWORD, &project).await.assert_forbidden().assert_mentions("suspended");
    admin.rescope(scope(&project)).await.assert_forbidden().assert_mentions("suspended");
    assert!(!admin.get("/v3/auth/projects").await.names("projects").contains(&project.name));
    set_status(&inside, &project, "normal").await;
    login(&app, "ines", PASSWORD, &project).await.assert_status(201);
}

#[actix_web::test]
async fn an_agency_is_kept_out_of_it_too() {
    let app = TestApp::start().await;
    let (admin, partner) = (app.admin(), app.create_account("partner").await);
    let (project, role) = (admin.create_project("eu-de_lab").await, admin.find("roles", "readonly").await);
    let agency = json!({"agency": {"name": "guests", "trust_domain_name": "partner"}});
    let agency = Entity::of(&admin.post("/v3.0/OS-AGENCY/agencies", agency).await["agency"]);
    admin.grant_at(format!("/v3.0/OS-AGENCY/projects/{project}/agencies/{agency}/roles/{role}")).await;
    let identity =
        json!({"methods": ["assume_role"], "assume_role": {"domain_name": ACCOUNT, "agency_name": "guests"}});
    let assume = partner.post("/v3/auth/tokens", json!({"auth": {"identity": identity, "scope": scope(&project)}}));
    let inside = app.client_of(&assume.clone().await);

    set_status(&admin, &project, "suspended").await;

    admin.validate(inside.token()).await.assert_not_found();
    assume.await.assert_forbidden().assert_mentions("suspended");
}

#[actix_web::test]
async fn a_login_in_flight_gets_no_token_for_a_project_that_is_suspended_meanwhile() {
    let app = TestApp::start().await;
    let (admin, ines) = (app.admin(), app.admin().second_admin("ines").await);
    let (lab, other) = (admin.create_project("eu-de_lab").await, admin.create_project("eu-de_other").await);

    for (request, status) in [
        (login(&app, "ines", PASSWORD, &lab), 403),
        (ines.rescope(scope(&lab)), 403),
        (ines.rescope(scope(&other)), 201),
    ] {
        set_status(&admin, &lab, "normal").await;
        let held = HeldWrite::of(&app, ines.user()).await;
        held.stall(request, set_status(&admin, &lab, "suspended")).await.assert_status(status);
    }
}

#[actix_web::test]
async fn the_quota_counts_sub_projects_and_takes_the_permission_or_a_token_for_the_project() {
    let app = TestApp::start().await;
    let admin = app.admin();
    let (region, lab) = (admin.find("projects", "eu-de").await, admin.create_project("eu-de_lab").await);
    admin.create_project("eu-de_shop").await;
    let quota = |client: &Client, project: &Entity| client.get(format!("/v3.0/OS-QUOTA/projects/{project}"));
    let body =
        |used| json!({"quotas": {"resources": [{"type": "project", "used": used, "quota": -1, "min": -1, "max": -1}]}});
    let (ines, group) = (admin.member("ines").await, admin.create_group("lab").await);
    admin.join(&group, ines.user()).await;
    admin.grant_at(admin.project_grant(&lab, &group, &admin.find("roles", "readonly").await)).await;
    let inside = app.client_of(&ines.rescope(scope(&lab)).await);

    assert_eq!(quota(&admin, &region).await.assert_status(200).json, body(2));
    assert_eq!(quota(&inside, &lab).await.assert_status(200).json, body(0));

    admin.get(format!("/v3.0/OS-QUOTA/projects/{UNKNOWN_ID}")).await.assert_not_found();
    quota(&inside, &region).await.assert_forbidden();
    quota(&ines, &lab).await.assert_forbidden();
    admin.grant(&group, &admin.create_role("none", &[deny(&["iam:quotas:*"])]).await).await;
    quota(&inside, &lab).await.assert_forbidden();
}
