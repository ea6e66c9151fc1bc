use serde_json::json;

use crate::{
    console::browser::Browser,
    support::{PASSWORD, TestApp},
};

#[actix_web::test]
async fn a_project_is_created_changed_suspended_resumed_and_deleted() {
    let app = TestApp::start().await;
    let (admin, mut browser) = (app.admin(), Browser::of_owner(&app).await);
    browser.open("/console/projects").await.click("Create project").await;

    browser.submit("Create project", &[("name", "web"), ("tags", "a, b")]).await;
    assert!(browser.complaint("name").starts_with("Name must start with a region"));
    browser.submit("Create project", &[("name", "eu-de_web")]).await.assert_heading("eu-de_web");
    browser.submit("Save changes", &[("name", "eu-de_shop")]).await;
    let project = admin.find("projects", "eu-de_shop").await;
    assert_eq!(admin.get(format!("/v3/projects/{project}")).await["project"]["tags"], json!(["a", "b"]));

    let login = || admin.rescope(json!({"project": {"id": project.id}}));
    browser.click("Suspend project").await.submit("Suspend project", &[]).await.assert_shows("Suspended since");
    login().await.assert_status(403);
    browser.submit("Resume project", &[]).await;
    login().await.assert_status(201);

    browser.click("Delete project").await.submit("Delete project", &[]).await.assert_lacks("eu-de_shop");
    admin.get(format!("/v3/projects/{project}")).await.assert_not_found();
}

#[actix_web::test]
async fn a_user_without_rights_only_reads_projects() {
    let app = TestApp::start().await;
    let project = app.admin().create_project("eu-de_web").await;
    app.admin().member("ines").await;
    let mut browser = Browser::signed_in(&app, "ines", PASSWORD).await;

    browser.open(format!("/console/projects/{project}")).await.assert_heading("eu-de_web").assert_lacks("Save changes");
    for kind in ["projects", "roles", "agencies", "groups"] {
        browser.open(format!("/console/{kind}/new")).await.assert_heading("Not allowed");
    }
    for operation in ["", "/suspend", "/resume", "/delete"] {
        browser
            .post(&format!("/console/projects/{project}{operation}"), &[("name", "eu-de_x")])
            .await
            .assert_status(403);
    }
}
