use chrono::TimeDelta;
use serde_json::json;

use crate::{
    console::browser::Browser,
    support::{Client, PASSWORD, Request, TestApp, allow},
};

fn assume(user: &Client, account: &str) -> Request {
    let identity =
        json!({"methods": ["assume_role"], "assume_role": {"domain_name": account, "agency_name": "support"}});
    user.post("/v3/auth/tokens", json!({"auth": {"identity": identity, "scope": {"domain": {"name": account}}}}))
}

#[actix_web::test]
async fn an_agency_lends_a_role_until_either_is_taken_away() {
    let app = TestApp::start().await;
    let (admin, mut browser) = (app.admin(), Browser::of_owner(&app).await);
    let (partner, role) = (app.create_account("partner").await, admin.find("roles", "iam_readonly").await);
    browser.open("/console/agencies").await.click("Create agency").await;

    browser.submit("Create agency", &[("name", "support"), ("trust_domain_name", "nobody")]).await;
    assert_eq!(browser.complaint("trust_domain_name"), "Trusted account does not exist.");
    browser.submit("Create agency", &[("trust_domain_name", "partner")]).await.click("Roles").await;
    browser.assert_lacks("Security Administrator");
    browser.submit("Grant role", &[("role", &role.id)]).await;
    let agent = app.client_of(&assume(&partner, &admin.account().name).await);
    agent.get("/v3/users").await.assert_status(200);

    browser.click("IAM ReadOnlyAccess").await.assert_shows("Agency support On the account.");
    browser.click("support").await.submit("Revoke", &[]).await.assert_shows("lends nothing");
    agent.get("/v3/users").await.assert_forbidden();

    browser.click("Settings").await.click("Delete agency").await.submit("Delete agency", &[]).await;
    agent.get("/v3/users").await.assert_unauthenticated();
}

#[actix_web::test]
async fn an_agency_keeps_its_end_until_it_is_renewed() {
    let app = TestApp::start().await;
    let (account, mut browser) = (app.admin().account().name.clone(), Browser::of_owner(&app).await);
    browser.open("/console/agencies/new").await;
    browser.submit("Create agency", &[("name", "support"), ("trust_domain_name", &account), ("duration", "1")]).await;
    let path = browser.path.clone();
    app.advance(TimeDelta::days(2));
    let mut browser = Browser::of_owner(&app).await;

    browser.open(path).await.submit("Save changes", &[("description", "Night shift")]).await.assert_shows("Expired");
    browser.submit("Save changes", &[("duration", "30")]).await.assert_shows("Night shift").assert_lacks("Expired");
}

#[actix_web::test]
async fn no_role_is_lent_that_its_giver_lacks() {
    let app = TestApp::start().await;
    let admin = app.admin();
    let role = admin.create_role("Everything", &[allow(&["iam:*:*"])]).await;
    admin.member_with_policy("ines", &[allow(&["iam:agencies:*", "iam:permissions:*", "iam:roles:list*"])]).await;
    let mut browser = Browser::signed_in(&app, "ines", PASSWORD).await;
    browser.open("/console/agencies/new").await;
    browser.submit("Create agency", &[("name", "support"), ("trust_domain_name", &admin.account().name)]).await;

    browser.click("Roles").await.submit("Grant role", &[("role", &role.id)]).await;

    browser.assert_shows("Only a Security Administrator can give or take the role").assert_shows("lends nothing");
}
