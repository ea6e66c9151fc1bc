//! The console's pages for providers and mappings.

use serde_json::json;

use super::steps::*;
use crate::{
    console::browser::Browser,
    support::{
        PASSWORD, TestApp, allow, assert_includes,
        identity_provider::{CLIENT_ID, ISSUER, Key, SIGN_ON_URL, key_set, metadata},
    },
};

const LIST: &str = "/console/identity-providers";

#[actix_web::test]
async fn a_provider_is_set_up_with_both_protocols_and_taken_down_again() {
    let app = TestApp::start().await;
    let (admin, mut browser) = (app.admin(), Browser::of_owner(&app).await);
    browser.open(LIST).await.click("Create mapping").await.submit("Create mapping", &[("id", "staff")]).await;
    browser.open(LIST).await.click("Create provider").await.submit("Create provider", &[("id", "acme")]).await;

    browser.click("OpenID Connect").await.submit("Add protocol", &[("mapping_id", "staff")]).await;
    browser.assert_shows("The protocol oidc has no configuration yet").assert_shows(&app.url("/console/sso/oidc"));
    let keys = key_set(&[Key::Rsa]);
    let fields = [
        ("idp_url", ISSUER),
        ("client_id", CLIENT_ID),
        ("authorization_endpoint", SIGN_ON_URL),
        ("signing_key", &keys),
    ];
    browser.submit("Save configuration", &fields).await.assert_lacks("has no configuration");
    browser.click("SAML").await.submit("Add protocol", &[]).await.assert_shows("The protocol saml has no mapping");
    browser.submit("Save mapping", &[("mapping_id", "staff")]).await;
    browser.submit("Import metadata", &[("metadata", &metadata(&[Key::Rsa]))]).await.assert_shows(SIGN_ON_URL);

    assert_includes(&admin.get(PROVIDER).await["identity_provider"], json!({"enabled": true, "warnings": []}));
    let stored = admin.get(CONFIG).await;
    assert_includes(&stored["openid_connect_config"], json!({"access_mode": "program_console", "signing_key": keys}));
    browser.click("Remove protocol").await.submit("Remove protocol", &[]).await.assert_shows("does not have SAML");
    browser.click("Settings").await.submit("Save changes", &[("enabled", "")]).await.assert_shows("Disabled");
    browser.click("Delete provider").await.submit("Delete provider", &[]).await.assert_shows("No identity providers");
    browser
        .click("staff")
        .await
        .click("Delete mapping")
        .await
        .submit("Delete mapping", &[])
        .await
        .assert_shows("No mappings");
}

#[actix_web::test]
async fn a_fault_is_shown_at_its_field_and_what_was_typed_is_kept() {
    let app = federated_app().await;
    let mut browser = Browser::of_owner(&app).await;

    for (path, button, field, typed, complaint) in [
        ("new", "Create provider", "id", "ACME", "Name is already used by another identity provider"),
        ("acme/oidc", "Save configuration", "signing_key", "{<b>", "Key set "),
        ("acme/oidc", "Save configuration", "scope", "email", "Scope must be 1 to 10 words"),
        ("acme/saml", "Import metadata", "metadata", "</textarea><a>", "New metadata "),
        ("acme/trial", "Try", "attributes", "{\n,", "line 2"),
        ("mappings/staff/rules", "Save changes", "rules", "[{\"remote\": 1}]", "Rules have a fault in rule 1"),
        ("new-mapping", "Try without saving", "rules", "[", "line 1"),
    ] {
        browser.open(format!("{LIST}/{path}")).await.submit(button, &[(field, typed)]).await;

        assert!(browser.complaint(field).contains(complaint), "{path}: {}", browser.complaint(field));
        assert_eq!((browser.value(field).as_str(), browser.page.status / 100), (typed, 4));
    }
}

#[actix_web::test]
async fn a_providers_page_shows_its_mappings_warnings_and_tries_it() {
    let app = federated_app().await;
    app.admin().create_group("web").await;
    let mut browser = Browser::of_owner(&app).await;

    browser.open(LIST).await.assert_shows("1 warning");
    browser.click("acme").await.assert_shows("Mapping staff: in rule 2, \"{0}\" can yield the group \"admin\"");
    browser.click("Try the mapping").await;

    browser.submit("Try", &[("attributes", r#"{"sub": "ines", "teams": ["Web", "<i>ops"]}"#)]).await;
    browser.assert_shows("Name ines Groups Web Skipped, as there are no such groups <i>ops Rule 1 Applies");
    browser.submit("Try", &[("attributes", "{}")]).await.assert_shows("No sign-in: no rule that gives a name applies");
}

#[actix_web::test]
async fn rules_are_tried_without_being_saved_and_saving_them_untouched_changes_nothing() {
    let app = federated_app().await;
    let mut browser = Browser::of_owner(&app).await;
    browser.open(LIST).await.click("staff").await.submit("Save changes", &[]).await.assert_shows("saved");
    let rules = browser.value("rules").replacen("{0}", "new-{0}", 1);

    browser.submit("Try without saving", &[("rules", &rules)]).await.assert_shows("Name new-ines");

    assert_eq!(browser.value("rules"), rules);
    assert_eq!(app.admin().events("action=mapping.update").await, json!([]));
}

#[actix_web::test]
async fn a_provider_may_be_named_like_a_page() {
    let app = federated_app().await;
    let mut browser = Browser::of_owner(&app).await;

    for name in ["new", "mappings", "new-mapping"] {
        put_provider(&app.admin(), name, json!({})).await.assert_status(201);
        for section in ["settings", "oidc", "trial"] {
            browser.open(format!("{LIST}/{name}/{section}")).await.assert_heading(name);
        }
    }
}

#[actix_web::test]
async fn a_reader_is_offered_no_change_and_can_make_none() {
    let app = federated_app().await;
    app.admin().member_with_policy("clerk", &[allow(&["iam:identityProviders:*"])]).await;
    app.admin().member("nobody").await;
    let mut browser = Browser::signed_in(&app, "clerk", PASSWORD).await;

    for path in ["", "/acme/settings", "/acme/oidc", "/acme/saml", "/mappings/staff/rules"] {
        browser.open(format!("{LIST}{path}")).await.page.assert_status(200);
        browser.assert_lacks("Save ").assert_lacks("Create ").assert_lacks("Delete ").assert_lacks("Import metadata");
        Browser::signed_in(&app, "nobody", PASSWORD).await.open(format!("{LIST}{path}")).await.page.assert_status(403);
    }
    browser.post(&format!("{LIST}/acme/oidc"), &[("part", "trust"), ("client_id", "theirs")]).await.assert_status(403);
    browser.post(&format!("{LIST}/acme/delete"), &[]).await.assert_status(403);
}

#[actix_web::test]
async fn under_operation_protection_a_change_needs_a_recent_code_in_the_console_only() {
    let app = federated_app().await;
    let (admin, mut browser) = (app.admin(), Browser::of_owner(&app).await);
    let protection = json!({"protect_policy": {"operation_protection": true}});
    admin.put(admin.policy_path("protect"), protection).await.assert_status(200);

    browser.open(format!("{LIST}/acme/oidc")).await.submit("Save configuration", &[("client_id", "theirs")]).await;

    browser.page.assert_status(307);
    assert_eq!(admin.get(CONFIG).await["openid_connect_config"]["client_id"], CLIENT_ID);
    set_enabled(&admin, false).await.assert_status(200);
}
