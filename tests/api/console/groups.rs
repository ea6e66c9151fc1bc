//! Groups, their members and their roles.

use super::browser::Browser;
use crate::support::TestApp;

#[actix_web::test]
async fn a_group_gives_its_members_a_role_until_either_is_taken_away() {
    let app = TestApp::start().await;
    let (ines, role) = (app.admin().member("ines").await, app.admin().find("roles", "iam_readonly").await);
    let mut browser = Browser::of_owner(&app).await;
    browser.click("Groups").await.click("Create group").await.submit("Create group", &[("name", "staff")]).await;

    browser.submit("Add member", &[("name", "inez")]).await;
    assert_eq!(browser.complaint("name"), "User name belongs to no user.");
    browser.submit("Add member", &[("name", "Ines")]).await;
    browser.click("Roles").await.submit("Grant role", &[("role", &role.id), ("scope", "all")]).await;
    ines.get("/v3/users").await.assert_status(200);

    browser.click("Members").await.submit("Remove", &[]).await.assert_shows("No members.");
    ines.get("/v3/users").await.assert_forbidden();

    let staff = app.admin().find("groups", "staff").await;
    browser.open(format!("/console/users/{}/groups", ines.user())).await;
    browser.submit("Add to group", &[("group", &staff.id)]).await;
    ines.get("/v3/users").await.assert_status(200);

    browser.click("staff").await.click("Roles").await.submit("Revoke", &[]).await.assert_shows("No roles");
    ines.get("/v3/users").await.assert_forbidden();
    browser.open(format!("/console/users/{}/groups", ines.user())).await;
    browser.submit("Remove", &[]).await.assert_shows("ines is in no group");
}

#[actix_web::test]
async fn a_group_is_renamed_and_deleted_after_asking() {
    let app = TestApp::start().await;
    let group = app.admin().create_group("staff").await;
    let mut browser = Browser::of_owner(&app).await;
    browser.open(format!("/console/groups/{group}/settings")).await;

    browser.submit("Save changes", &[("name", "Admin")]).await;
    assert_eq!(browser.complaint("name"), "Name is already used by another group.");
    browser.submit("Save changes", &[("name", "crew")]).await.click("Delete group").await;
    assert_eq!(app.admin().get("/v3/groups").await.names("groups"), ["admin", "crew"]);

    browser.submit("Delete group", &[]).await;
    assert_eq!(app.admin().get("/v3/groups").await.names("groups"), ["admin"]);
}
