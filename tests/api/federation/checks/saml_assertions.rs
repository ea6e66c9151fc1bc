//! What a well-signed assertion must say.

use chrono::TimeDelta;
use futures_util::future::join_all;

use super::{Scene, Verdict};
use crate::{
    federation::steps::{PROVIDER, UNSOLICITED, post_saml, saml_answer},
    support::{
        UNKNOWN_ID,
        identity_provider::{ISSUER, Key, SamlAnswer, request_id},
        tally,
    },
};

const POST: &str = "/v3-ext/auth/OS-FEDERATION/SSO/SAML2/POST";

#[actix_web::test]
async fn an_assertion_has_each_part_that_a_login_needs() {
    let scene = Scene::start().await;
    let other_audience = "<AudienceRestriction><Audience>urn:other</Audience></AudienceRestriction></Conditions>";

    for (old, new, check) in [
        ("<NameID>ines</NameID>", "", "no NameID"),
        ("</NameID>", "</NameID><NameID>omar</NameID>", "more than one NameID"),
        (">ines<", "><", "NameID must have"),
        (">ines<", ">ines&#10;<", "NameID must have"),
        ("<AuthnStatement", "<Statement", "no AuthnStatement"),
        (r#"Version="2.0">"#, r#"Version="1.1">"#, "Assertion, Version"),
        (&*format!("<Issuer>{ISSUER}"), &*format!("<Issuer>{ISSUER}/"), "Assertion's Issuer"),
        (&format!(r#"">{ISSUER}"#), r#"">urn:other"#, "Response's Issuer"),
        ("cm:bearer", "cm:holder-of-key", "no bearer"),
        ("Data NotOnOrAfter", "Data Other", "no NotOnOrAfter"),
        (" Recipient=", " Other=", "Recipient"),
        (r#"Destination=""#, r#"Destination="x"#, "Destination"),
        ("Conditions", "Advice", "no Conditions"),
        ("AudienceRestriction", "ProxyRestriction", "no AudienceRestriction"),
        ("</Conditions>", other_audience, "AudienceRestriction does not name"),
        ("</Conditions>", "<Condition/></Conditions>", "unknown condition"),
        (r#"NotBefore=""#, r#"NotBefore="soon "#, "NotBefore is not a time"),
        (" IssueInstant=", " Other=", "IssueInstant is missing"),
    ] {
        scene.send_answer(scene.answer().replace(old, new)).await.assert_refused_for(check);
    }
}

#[actix_web::test]
async fn what_saml_leaves_open_is_accepted() {
    let scene = Scene::start().await;
    let for_another = r#"<SubjectConfirmation Method="urn:oasis:names:tc:SAML:2.0:cm:bearer">
        <SubjectConfirmationData Recipient="urn:other"/></SubjectConfirmation>"#;

    for (old, new) in [
        (" Destination=", " Other="),
        (UNSOLICITED, POST),
        ("<Audience>", "<Audience>urn:other</Audience><Audience>\n"),
        ("</Conditions>", "<OneTimeUse/><ProxyRestriction/></Conditions>"),
        ("</NameID>", &format!("</NameID>{for_another}")),
        ("Z\"", "\""),
        ("Z\"", "1+00:00\""),
    ] {
        scene.send_answer(scene.answer().replace(old, new)).await.assert_signed_in_as("ines");
    }
}

#[actix_web::test]
async fn an_assertion_for_another_service_is_refused_whatever_the_host_header() {
    let scene = Scene::start().await;
    let (ours, other) = (scene.app.url(""), "http://other.example.org");

    for (audience, consumer, check) in
        [(other, &*ours, "Audience"), (&ours, other, "Recipient"), (other, other, "Audience")]
    {
        let answer = SamlAnswer::new("ines", audience, &format!("{consumer}{UNSOLICITED}"), scene.app.now());
        let request = post_saml(&scene.app, UNSOLICITED, &answer.signed(Key::Rsa));
        request.header("Host", "other.example.org").await.assert_refused_for(check);
    }
}

#[actix_web::test]
async fn an_account_or_provider_that_is_named_must_be_this_one() {
    let scene = Scene::start().await;
    let account = scene.app.admin().account().id.clone();

    for (name, right) in [("IAM_SAML_Attributes_domain_id", &*account), ("IAM_SAML_Attributes_idp_id", "acme")] {
        scene.send_answer(scene.answer().attribute(name, &[right])).await.assert_signed_in_as("ines");
        scene.send_answer(scene.answer().attribute(name, &[right, UNKNOWN_ID])).await.assert_refused_for(name);
    }
}

#[actix_web::test]
async fn times_allow_a_minute_of_skew() {
    let scene = Scene::start().await;
    let at = |seconds| SamlAnswer::time(scene.app.now() + TimeDelta::seconds(seconds));

    // Each time stands at the @, and has its usual value, one within bounds, and one beyond.
    for (place, usual, within, beyond, check) in [
        (r#"NotBefore="@""#, 0, 60, 61, "Conditions, NotBefore"),
        (r#"NotOnOrAfter="@">"#, 300, -59, -60, "Conditions, NotOnOrAfter"),
        (r#"Data NotOnOrAfter="@""#, 300, -59, -60, "SubjectConfirmationData, NotOnOrAfter"),
        (r#"IssueInstant="@" Version"#, 0, 60, 61, "Assertion, IssueInstant is in the future"),
        (r#"IssueInstant="@" Version"#, 0, -660, -661, "Assertion, IssueInstant is more than 10 minutes"),
        (r#""2.0" IssueInstant="@""#, 0, -660, -661, "Response, IssueInstant"),
    ] {
        let with = |seconds| scene.answer().replace(&place.replace('@', &at(usual)), &place.replace('@', &at(seconds)));
        scene.send_answer(with(within)).await.assert_signed_in_as("ines");
        scene.send_answer(with(beyond)).await.assert_refused_for(check);
    }
    scene.send_answer(scene.answer().session_ends(scene.app.now())).await.assert_refused_for("SessionNotOnOrAfter");
}

#[actix_web::test]
async fn the_signed_part_must_answer_the_request() {
    let scene = Scene::start().await;
    let ask = async || {
        request_id(scene.app.anonymous().get(format!("{PROVIDER}/protocols/saml/auth")).await.header("Location"))
    };
    let (request, other) = (ask().await, ask().await);
    let answer = || saml_answer(&scene.app, "ines", POST);
    let solicited = answer().in_response_to(&request).signed(Key::Rsa);
    let claim = format!(r#"InResponseTo="{request}" Destination"#);
    let send = |xml: &str| post_saml(&scene.app, POST, xml);

    // Anyone can change the response around the assertion.
    send(&solicited.replacen(&request, &other, 1)).await.assert_refused_for("Data, InResponseTo");
    send(&answer().signed(Key::Rsa).replace("Destination", &claim)).await.assert_refused_for("Data, InResponseTo");
    scene.send_xml(&solicited.replace(&claim, "Destination")).await.assert_refused_for("Data, InResponseTo");
    scene
        .send_xml(&answer().signed(Key::Rsa).replace("Destination", &claim))
        .await
        .assert_refused_for("Response, InResponseTo");

    send(&solicited).await.assert_signed_in_as("ines");
}

#[actix_web::test]
async fn one_assertion_sent_20_times_at_once_to_two_nodes_signs_in_once() {
    let scene = Scene::start().await;
    let other = scene.app.another_node().set("IAMD_SERVER__PUBLIC_URL", scene.app.url("")).start().await;
    let xml = scene.answer().signed(Key::Rsa);

    let posts =
        [&scene.app, &other].into_iter().cycle().take(20).map(|node| post_saml(node, UNSOLICITED, &xml).into_future());

    assert_eq!(tally(&join_all(posts).await), "1 × 201, 19 × 401 IAM.0001");
    scene.send_xml(&xml.replace(r#"ID="_r"#, r#"ID="_s"#)).await.assert_unauthenticated();
    post_saml(&other, UNSOLICITED, &scene.answer().signed(Key::Rsa)).await.assert_signed_in_as("ines");
}

#[actix_web::test]
async fn an_attribute_is_found_by_name_else_by_friendly_name() {
    let scene = Scene::start().await;
    for name in ["web", "ops"] {
        scene.app.admin().create_group(name).await;
    }
    let friendly = || scene.answer().attribute("urn:oid:1", &["ops"]).replace("Name=", r#"FriendlyName="teams" Name="#);
    let repeated = scene.answer().attribute("teams", &["web", ""]).attribute("teams", &["ops"]);

    assert_eq!(scene.send_answer(friendly()).await.groups(), ["ops"]);
    assert_eq!(scene.send_answer(friendly().attribute("teams", &["web"])).await.groups(), ["web"]);
    assert_eq!(scene.send_answer(repeated).await.groups(), ["ops", "web"]);
    scene.send_answer(scene.answer().attribute("__NAMEID__", &["omar"])).await.assert_signed_in_as("ines");
}

#[actix_web::test]
async fn attributes_have_at_most_1000_values_and_64_kib() {
    let scene = Scene::start().await;
    let with = async |values: &[&str]| scene.send_answer(scene.answer().attribute("a", values)).await;

    with(&["web"; 1000]).await.assert_signed_in_as("ines");
    with(&["web"; 1001]).await.assert_refused_for("1000 values");
    with(&[&"w".repeat((64 << 10) - 1)]).await.assert_signed_in_as("ines");
    with(&[&"w".repeat(64 << 10)]).await.assert_refused_for("64 KiB");
}
