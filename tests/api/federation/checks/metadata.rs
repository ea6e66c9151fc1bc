use super::{Scene, Verdict};
use crate::{
    federation::steps::{PROVIDER, import_metadata},
    support::identity_provider::{ISSUER, Key, SIGN_ON_URL, metadata, request_id},
};

fn in_a_list(entities: &str) -> String {
    format!(r#"<EntitiesDescriptor xmlns="urn:oasis:names:tc:SAML:2.0:metadata">{entities}</EntitiesDescriptor>"#)
}

#[actix_web::test]
async fn what_does_not_describe_one_provider_is_refused() {
    let admin = Scene::start().await.app.admin();
    let good = metadata(&[Key::Rsa]);

    for (xml, complaint) in [
        ("<EntityDescriptor".to_owned(), "well-formed"),
        (format!("<!DOCTYPE EntityDescriptor>{good}"), "DTD"),
        (good.replace("2.0:metadata", "2.0:other"), "one EntityDescriptor, not 0"),
        (in_a_list(&good.repeat(2)), "one EntityDescriptor, not 2"),
        (good.replace(ISSUER, ""), "entityID"),
        (metadata(&[Key::P256; 33]), "at most 32 signing certificates"),
        (in_a_list(&format!("{}{}", "<a>".repeat(32), "</a>".repeat(32))), "32 levels"),
    ] {
        import_metadata(&admin, &xml).await.assert_error(400, "IAM.0007").assert_mentions(complaint);
    }
    import_metadata(&admin, &format!("{good}{}", " ".repeat(512 << 10))).await.assert_status(413);
}

#[actix_web::test]
async fn metadata_is_read_as_providers_write_it() {
    let scene = Scene::start().await;
    let good = metadata(&[Key::Rsa]);

    for xml in [
        format!("\n<?xml version=\"1.0\" encoding=\"utf-8\"?>\n{good}"),
        format!("\u{feff}<?xml version=\"1.0\"?>{good}"),
        in_a_list(&good),
        good.replace(" entityID", r#" validUntil="2001-01-01T00:00:00Z" entityID"#),
        good.replace(r#" use="signing""#, ""),
        metadata(&[[Key::P256; 31].as_slice(), &[Key::Rsa]].concat()),
        format!("{good}{}", " ".repeat(500 << 10)),
    ] {
        import_metadata(&scene.app.admin(), &xml).await.assert_status(201);
        scene.send_answer(scene.answer()).await.assert_signed_in_as("ines");
    }
}

#[actix_web::test]
async fn only_strong_signing_certificates_of_the_provider_are_used() {
    let scene = Scene::start().await;
    let good = metadata(&[Key::Rsa]);

    for xml in [
        metadata(&[]),
        good.replace("signing", "encryption"),
        good.replace("IDPSSODescriptor", "SPSSODescriptor"),
        good.replace(Key::Rsa.certificate(), Key::weak_certificate()),
        good.replace(Key::Rsa.certificate(), "..."),
    ] {
        import_metadata(&scene.app.admin(), &xml).await.assert_status(201);
        scene.send_answer(scene.answer()).await.assert_refused_for("no usable signing certificate");
    }
}

#[actix_web::test]
async fn a_browser_is_sent_only_to_https_or_loopback() {
    let app = Scene::start().await.app;
    let start_at = async |endpoint: &str| {
        import_metadata(&app.admin(), &metadata(&[Key::Rsa]).replace(SIGN_ON_URL, endpoint)).await.assert_status(201);
        app.anonymous().get(format!("{PROVIDER}/protocols/saml/auth")).await
    };

    for (endpoint, start) in [
        ("https://idp.example.org/sso?a=1&amp;b=2", "https://idp.example.org/sso?a=1&b=2&SAMLRequest="),
        ("http://[::1]:8080/sso", "http://[::1]:8080/sso?SAMLRequest="),
    ] {
        let reply = start_at(endpoint).await;
        let location = reply.assert_status(302).header("Location");
        assert!(location.starts_with(start) && request_id(location).starts_with('_'), "{location}");
    }
    for endpoint in ["http://idp.example.org/sso", "javascript:alert(1)", "https://idp.example.org/#sso", "/sso"] {
        start_at(endpoint).await.assert_not_found().assert_mentions("HTTP-Redirect");
    }
}
