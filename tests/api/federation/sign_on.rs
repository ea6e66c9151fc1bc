//! Single sign-on to the console. `tests/system` has it in Chromium, with real providers.

use std::collections::HashMap;

use chrono::TimeDelta;
use serde_json::json;

use super::steps::*;
use crate::{
    console::browser::{Browser, encode},
    support::{
        PASSWORD, Request, TestApp,
        identity_provider::{CLIENT_ID, IdToken, Key, request_id},
    },
};

const SAML: &str = "/console/sso/saml";

async fn start(browser: &Browser, protocol: &str) -> String {
    let reply = browser.request("GET", &format!("/console/sso/acme/{protocol}")).await;
    reply.assert_status(303).header("Location").to_owned()
}

fn parameters(url: &str) -> HashMap<String, String> {
    form_urlencoded::parse(url.split_once('?').unwrap().1.as_bytes()).into_owned().collect()
}

/// As a browser sends it from another site: with no cookie.
fn post_oidc(app: &TestApp, fields: &[(&str, &str)]) -> Request {
    let request = app.anonymous().request("POST", "/console/sso/oidc").header("Sec-Fetch-Site", "cross-site");
    request.body(encode(fields.iter().copied()))
}

async fn oidc_answer(app: &TestApp, browser: &Browser, subject: &str, teams: &[&str]) -> Request {
    let asked = parameters(&start(browser, "oidc").await);
    let token = IdToken::new(subject, app.now()).claim("teams", json!(teams)).claim("nonce", json!(asked["nonce"]));
    post_oidc(app, &[("id_token", &token.signed(Key::Rsa)), ("state", &asked["state"])])
}

/// The path that has the code.
async fn deliver(answer: Request) -> String {
    let reply = answer.await;
    assert!(!reply.headers.contains_key("Set-Cookie"), "{reply}");
    reply.assert_status(303).header("Location").to_owned()
}

pub async fn signed_on(app: &TestApp, subject: &str, teams: &[&str]) -> Browser {
    let mut browser = Browser::new(app).await;
    let finish = deliver(oidc_answer(app, &browser, subject, teams).await).await;
    browser.open(finish).await.assert_shows("Sign out").assert_shows(subject);
    browser
}

#[actix_web::test]
async fn a_virtual_user_signs_in_by_openid_connect_works_and_signs_out() {
    let app = federated_app().await;
    change_config(&app.admin(), json!({"response_mode": "fragment"})).await.assert_status(200);
    let asked = parameters(&start(&Browser::new(&app).await, "oidc").await);
    let fields = ["response_type", "response_mode", "client_id", "scope", "redirect_uri"].map(|name| &asked[name]);
    assert_eq!(fields, ["id_token", "form_post", CLIENT_ID, "openid email", &app.url("/console/sso/oidc")]);

    let mut browser = signed_on(&app, "ines", &["admin"]).await;

    let menu = browser.page.text.split_once("<nav").unwrap().1.split_once("</nav>").unwrap().0.to_owned();
    for link in menu.split("href=\"").skip(1) {
        browser.open(link.split_once('"').unwrap().0).await.page.assert_status(200);
    }
    browser.open("/console/groups/new").await.submit("Create group", &[("name", "hers")]).await.assert_heading("hers");
    browser.submit("Sign out", &[]).await.assert_signed_out();
}

#[actix_web::test]
async fn a_virtual_user_has_no_profile_and_the_trail_says_who_they_are() {
    let app = federated_app().await;

    let browser = signed_on(&app, "omar", &[]).await;

    browser.assert_heading("Overview").assert_shows("nothing to show").assert_lacks("My profile");
    Browser::of_owner(&app).await.open("/console/audit").await.assert_shows("omar A federated user");
}

#[actix_web::test]
async fn an_iam_user_is_asked_for_no_code_or_new_password_but_needs_console_access() {
    let app = TestApp::start().await;
    let admin = app.admin();
    add_provider(&admin, "iam_user_sso", "").await;
    let fields = json!({"name": "ines", "password": PASSWORD, "xuser_type": "TenantIdp", "xuser_id": "ines"});
    let ines = admin.create_user(fields).await;
    let protection = json!({"login_protect": {"enabled": true, "verification_method": "vmfa"}});
    admin.put(format!("/v3.0/OS-USER/users/{ines}/login-protect"), protection).await.assert_status(200);

    let mut browser = signed_on(&app, "ines", &[]).await;

    browser.assert_heading("My profile");
    admin.update_user(&ines, json!({"access_mode": "programmatic"})).await.assert_status(200);
    browser.open("/console").await.assert_signed_out();
    let finish = deliver(oidc_answer(&app, &browser, "ines", &[]).await).await;
    browser.open(finish).await.assert_shows("programmatic access only");
}

#[actix_web::test]
async fn saml_signs_in_with_a_new_cookie_in_place_of_the_session_before() {
    let app = federated_app().await;
    let mut browser = Browser::of_owner(&app).await;
    let (old_session, challenge) =
        (browser.request("GET", "/console/users"), request_id(&start(&browser, "saml").await));
    assert!(challenge.len() < 256);
    let xml = saml_answer(&app, "ines", SAML).in_response_to(&challenge).signed(Key::Rsa);

    browser.open(deliver(post_saml(&app, SAML, &xml)).await).await.assert_shows("ines");

    assert!(old_session.await.assert_status(303).header("Location").starts_with("/console/sign-in"));
    browser.open("/console/users").await.page.assert_status(403);
}

#[actix_web::test]
async fn an_answer_finished_in_another_browser_or_twice_or_late_gives_no_session() {
    let app = federated_app().await;
    let (mut own, mut other) = (Browser::new(&app).await, Browser::new(&app).await);

    let finish = deliver(oidc_answer(&app, &own, "ines", &[]).await).await;
    other.open(&finish).await.assert_shows("not started in this browser");
    own.open(&finish).await.assert_shows("finished before");

    let finish = deliver(oidc_answer(&app, &own, "ines", &[]).await).await;
    app.advance(TimeDelta::seconds(60));
    own.open(&finish).await.assert_shows("has expired");
    for browser in [&mut own, &mut other] {
        browser.open("/console").await.assert_signed_out();
    }

    let answer = oidc_answer(&app, &own, "ines", &[]).await;
    let again = own.request("GET", &deliver(answer.clone()).await);
    assert!(again.clone().await.assert_status(303).headers.contains_key("Set-Cookie"));
    assert!(!again.await.assert_status(401).headers.contains_key("Set-Cookie"));
    assert!(answer.await.assert_status(401).text.contains("used before"));
}

#[actix_web::test]
async fn an_answer_that_iamd_did_not_ask_for_signs_nobody_in_and_the_page_says_why() {
    let app = federated_app().await;
    let asked = parameters(&start(&Browser::new(&app).await, "oidc").await);
    let (state, plain) = (asked["state"].as_str(), id_token(&app, "ines", &[]));

    for (request, cause) in [
        (post_saml(&app, SAML, &saml_answer(&app, "ines", SAML).signed(Key::Rsa)), "must be started at iamd"),
        (
            post_saml(&app, SAML, &saml_answer(&app, "ines", SAML).in_response_to(state).signed(Key::Rsa)),
            "for this URL",
        ),
        (post_oidc(&app, &[("id_token", &plain)]), "state is missing"),
        (post_oidc(&app, &[("id_token", &plain), ("state", state)]), "nonce"),
        (post_oidc(&app, &[("error", "access_denied"), ("state", state)]), "the error access_denied"),
        (post_oidc(&app, &[("error", "call 555-0100"), ("state", state)]), "sent no id_token."),
    ] {
        let reply = request.await;

        assert!(
            reply.assert_status(401).text.contains(cause) && !reply.headers.contains_key("Set-Cookie"),
            "{cause}{reply}"
        );
    }
}

#[actix_web::test]
async fn a_provider_that_changes_before_the_code_is_brought_back_gives_no_session() {
    let app = federated_app().await;
    let mut browser = Browser::new(&app).await;
    let finish = deliver(oidc_answer(&app, &browser, "ines", &["admin"]).await).await;
    let pending = oidc_answer(&app, &browser, "ines", &["admin"]).await;

    change_config(&app.admin(), json!({"access_mode": "program"})).await.assert_status(200);

    browser.open(finish).await.assert_lacks("Sign out");
    browser.open("/console").await.assert_signed_out();
    pending.await.assert_status(403);
    browser.request("GET", "/console/sso/acme/oidc").await.assert_status(403);
}

#[actix_web::test]
async fn the_sign_in_page_links_to_the_providers_that_serve_the_accounts_console() {
    let app = federated_app().await;
    let mut browser = Browser::new(&app).await;
    browser.assert_shows("Continue with acme (OpenID Connect) Continue with acme (SAML)");

    change_config(&app.admin(), json!({"access_mode": "program"})).await.assert_status(200);
    browser.open("/console/sign-in").await.assert_shows("Continue with acme").assert_lacks("OpenID Connect");

    app.create_account("other").await;
    browser.open("/console/sign-in?account=other").await.assert_lacks("acme");
    browser.open("/console/sign-in?account=default").await.assert_shows("Continue with acme");
    browser.open("/console/sign-in").await.assert_lacks("acme");
    browser.click("Use single sign-on").await.assert_heading("Single sign-on");
    browser.open("/console/sso?account=Default").await.assert_shows("Continue with acme");
    set_enabled(&app.admin(), false).await.assert_status(200);
    browser.open("/console/sso?account=default").await.assert_shows("has no identity provider");
}
