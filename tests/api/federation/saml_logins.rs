//! The three ways of a SAML login, each of which works once.

use chrono::TimeDelta;
use futures_util::future::join_all;
use serde_json::json;

use super::steps::*;
use crate::support::{
    Request, TestApp, assert_includes, column,
    identity_provider::{Key, SIGN_ON_URL, SamlAnswer, request_id, soap},
    tally,
};

const START: &str = "/v3/OS-FEDERATION/identity_providers/acme/protocols/saml/auth";
const POST: &str = "/v3-ext/auth/OS-FEDERATION/SSO/SAML2/POST";
const ECP: &str = "/v3-ext/auth/OS-FEDERATION/SSO/SAML2/ECP";

async fn challenge(app: &TestApp) -> String {
    request_id(app.anonymous().get(START).await.assert_status(302).header("Location"))
}

fn answer(app: &TestApp, challenge: &str) -> Request {
    post_saml(app, POST, &saml_answer(app, "ines", POST).in_response_to(challenge).signed(Key::Rsa))
}

#[actix_web::test]
async fn an_unsolicited_response_gives_an_unscoped_token_that_ends_with_the_providers_session() {
    let app = federated_app().await;
    let ends = app.now() + TimeDelta::hours(2);

    for consumer in [UNSOLICITED, POST] {
        let xml =
            saml_answer(&app, "ines", consumer).attribute("teams", &["admin"]).session_ends(ends).signed(Key::Rsa);
        let login = post_saml(&app, UNSOLICITED, &xml).await;

        let federation = json!({"protocol": {"id": "saml"}, "groups": [{"name": "admin"}]});
        assert_includes(
            &login.assert_status(201)["token"]["user"],
            json!({"name": "ines", "OS-FEDERATION": federation}),
        );
        let expires_at: chrono::DateTime<chrono::Utc> = login["token"]["expires_at"].as_str().unwrap().parse().unwrap();
        assert_eq!(expires_at.timestamp(), ends.timestamp());
    }
}

#[actix_web::test]
async fn one_assertion_sent_twenty_times_at_once_to_two_nodes_logs_in_once() {
    let builder = TestApp::builder().parallel().set("IAMD_LOGINS__FAILURES_PER_MINUTE", 0);
    let first = builder.set("IAMD_SERVER__PUBLIC_URL", "https://iam.example.org").start().await;
    let nodes = [first.another_node().start_without_login().await, first];
    federate(&nodes[1].admin()).await;
    let (site, now) = ("https://iam.example.org", nodes[0].now());
    let xml = SamlAnswer::new("ines", site, &format!("{site}{UNSOLICITED}"), now);
    let xml = xml.signed(Key::Rsa);

    let replies = join_all((0..20).map(|number| post_saml(&nodes[number % 2], UNSOLICITED, &xml).into_future())).await;

    assert_eq!(tally(&replies), "1 × 201, 19 × 401 IAM.0001");
    assert_eq!(column(&nodes[1].admin().events("result=failure").await, "failure"), ["replayed"; 19]);
}

#[actix_web::test]
async fn starting_a_login_writes_nothing_and_its_challenge_is_answered_once() {
    let app = federated_app().await;
    let stored = app.stored_text().await;

    let started = app.anonymous().get(START).await;

    assert!(started.assert_status(302).header("Location").starts_with(&format!("{SIGN_ON_URL}?SAMLRequest=")));
    assert_eq!(app.stored_text().await, stored);
    let challenge = request_id(started.header("Location"));
    answer(&app, &challenge).await.assert_status(201);
    answer(&app, &challenge).await.assert_unauthenticated().assert_mentions("used before");
}

#[actix_web::test]
async fn an_ecp_client_gets_an_envelope_and_brings_the_answer_back() {
    let app = federated_app().await;

    let started = app.anonymous().get(START).header("PAOS", r#"ver="urn:liberty:paos:2003-08""#).await;

    assert_eq!(started.assert_status(200).header("Content-Type"), "application/vnd.paos+xml");
    let challenge = request_id(&started.text);
    answer(&app, &challenge).await.assert_unauthenticated().assert_mentions("for this URL");
    let xml = saml_answer(&app, "ines", ECP).in_response_to(&challenge).signed(Key::Rsa);
    let finish = app.anonymous().request("POST", ECP).body(soap(&xml));
    finish.clone().await.assert_status(201);
    finish.await.assert_unauthenticated();
}

#[actix_web::test]
async fn a_challenge_must_be_iamds_own_and_fresh_and_for_a_provider_that_is_still_there() {
    let app = federated_app().await;
    let (old, orphan) = (challenge(&app).await, challenge(&app).await);

    for made_up in ["_1234", &old[..old.len() - 1], &format!("{old}A")] {
        answer(&app, made_up).await.assert_unauthenticated().assert_mentions("no request that iamd made");
    }
    let unsolicited = saml_answer(&app, "ines", POST).signed(Key::Rsa);
    post_saml(&app, POST, &unsolicited).await.assert_unauthenticated().assert_mentions("InResponseTo is missing");
    let solicited = saml_answer(&app, "ines", POST).in_response_to(&old).signed(Key::Rsa);
    post_saml(&app, UNSOLICITED, &solicited).await.assert_unauthenticated();
    app.admin().delete(PROVIDER).await.assert_status(204);
    add_provider(&app.admin(), "virtual_user_sso", "staff").await;
    answer(&app, &orphan).await.assert_not_found();
    let late = challenge(&app).await;
    app.advance(TimeDelta::minutes(10));
    answer(&app, &late).await.assert_unauthenticated().assert_mentions("10 minutes");
    set_enabled(&app.admin(), false).await.assert_status(200);
    app.anonymous().get(START).await.assert_forbidden();
}

#[actix_web::test]
async fn iamds_metadata_needs_no_credential_and_does_not_follow_the_host_header() {
    let app = TestApp::start().await;

    let reply =
        app.anonymous().get("/v3-ext/auth/OS-FEDERATION/SSO/metadata?unsigned=true").header("Host", "evil.test").await;

    for url in ["", POST, ECP, "/console/sso/saml"].map(|path| app.url(path)) {
        assert!(reply.assert_status(200).text.contains(&format!("\"{url}\"")), "no {url}: {reply}");
    }
}
