//! The XML of a SAML response: how it is parsed, its shape, and its size.

use base64::{Engine, engine::general_purpose::STANDARD};

use super::{Scene, Verdict};
use crate::{
    console::browser::encode,
    federation::steps::{UNSOLICITED, post_saml, saml_answer},
    support::identity_provider::{Key, SamlAnswer, form_field, soap},
};

const ECP: &str = "/v3-ext/auth/OS-FEDERATION/SSO/SAML2/ECP";

type XmlOfSize<'a> = &'a dyn Fn(usize) -> String;

/// Puts `content` where the assertion's signature does not reach, one level down.
fn with_extensions(xml: &str, content: &str) -> String {
    xml.replace("<samlp:Status>", &format!("<samlp:Extensions>{content}</samlp:Extensions><samlp:Status>"))
}

#[actix_web::test]
async fn only_utf_8_without_a_dtd_is_parsed() {
    let scene = Scene::start().await;
    let xml = scene.answer().signed(Key::Rsa);
    let send_field = |field: &str| post_saml(&scene.app, UNSOLICITED, "").body(encode([("SAMLResponse", field)]));

    for (prolog, check) in [
        ("<!DOCTYPE Response>", "DTD"),
        (r#"<!DOCTYPE Response [<!ENTITY name "omar">]>"#, "DTD"),
        (r#"<?xml version="1.0" encoding="ISO-8859-1"?>"#, "UTF-8"),
        ("<a/>", "well-formed"),
    ] {
        scene.send_xml(&format!("{prolog}{xml}")).await.assert_refused_for(check);
    }
    scene.send_xml(&xml.replace("ines", "&name;")).await.assert_refused_for("well-formed");
    send_field(&STANDARD.encode(b"<a>\xe8</a>")).await.assert_refused_for("UTF-8");
    send_field(&xml).await.assert_refused_for("base64");

    let field = form_field(&format!(r#"<?xml version="1.0" encoding="UTF-8"?>{xml}"#));
    let lines: Vec<_> = field.as_bytes().chunks(76).map(String::from_utf8_lossy).collect();
    send_field(&lines.join("\r\n")).await.assert_signed_in_as("ines");
}

#[actix_web::test]
async fn a_comment_cuts_nothing_off_a_value() {
    let scene = Scene::start().await;
    let answer = saml_answer(&scene.app, "ines@example.org.test", UNSOLICITED).attribute("teams", &["admin-fans"]);
    let xml = answer.signed(Key::Rsa).replace("org.test", "org<!---->.test").replace("admin-", "admin<!---->-");

    let reply = scene.send_xml(&xml).await;

    reply.assert_signed_in_as("ines@example.org.test");
    assert!(reply.groups().is_empty());
}

#[actix_web::test]
async fn a_signed_assertion_beside_a_forged_one_is_refused() {
    let scene = Scene::start().await;
    let answer = scene.answer();
    let xml = answer.signed(Key::Rsa);
    let signed = SamlAnswer::element(&xml, "Assertion");
    let forged = answer.replace("ines", "omar").unsigned();
    let forged_with_the_signature = xml.replace("ines", "omar");

    for wrapped in [
        with_extensions(&forged, signed),
        with_extensions(&forged.replace(r#"ID="_a"#, r#"ID="_b"#), signed),
        forged_with_the_signature
            .replace("</ds:Signature>", &format!("<ds:Object>{signed}</ds:Object></ds:Signature>")),
        forged.replace("</Assertion>", &format!("<Advice>{signed}</Advice></Assertion>")),
        forged.replace("</Assertion>", &format!("</Assertion>{signed}")),
    ] {
        scene.send_xml(&wrapped).await.assert_refused_for("more than one Assertion");
    }
    scene.send_xml(&with_extensions(&forged, &xml)).await.assert_refused_for("more than one Response");
    scene.send_xml(&with_extensions(&xml.replace(signed, ""), signed)).await.assert_refused_for("has no Assertion");
}

#[actix_web::test]
async fn an_id_stands_for_one_element() {
    let scene = Scene::start().await;
    let xml = scene.answer().replace(r#"ID="_r"#, r#"ID="_a"#).signed(Key::Rsa);
    scene.send_xml(&xml).await.assert_refused_for("repeats an ID");

    for name in ["ID", "Id", "xml:id"] {
        let xml = with_extensions(&scene.answer().signed(Key::Rsa), &format!(r#"<a ID="x"/><a {name}="x"/>"#));
        scene.send_xml(&xml).await.assert_refused_for("repeats an ID");
    }
}

#[actix_web::test]
async fn a_failure_or_encryption_is_named() {
    let scene = Scene::start().await;
    let unsigned = scene.answer().unsigned();
    let assertion = SamlAnswer::element(&unsigned, "Assertion");
    let inner =
        r#"Responder"><samlp:StatusCode Value="urn:oasis:names:tc:SAML:2.0:status:AuthnFailed"/></samlp:StatusCode>"#;
    let encrypted = r#"<EncryptedAssertion xmlns="urn:oasis:names:tc:SAML:2.0:assertion"/>"#;

    scene
        .send_xml(&unsigned.replace(assertion, "").replace(r#"Success"/>"#, inner))
        .await
        .assert_refused_for("AuthnFailed");
    scene.send_answer(scene.answer().replace("Success", "Other")).await.assert_refused_for("is not Success");
    scene.send_xml(&unsigned.replace(assertion, encrypted)).await.assert_refused_for("encrypted");
    scene.send_answer(scene.answer().replace("NameID", "EncryptedID")).await.assert_refused_for("encrypted");
}

#[actix_web::test]
async fn each_binding_takes_its_own_envelope() {
    let scene = Scene::start().await;
    let xml = scene.answer().signed(Key::Rsa);
    let send_soap = |body: String| scene.app.anonymous().request("POST", ECP).body(body);

    scene.send_xml(&soap(&xml)).await.assert_refused_for("Response");
    scene.send_xml(SamlAnswer::element(&xml, "Assertion")).await.assert_refused_for("Response");
    send_soap(xml.clone()).await.assert_refused_for("SOAP");
    send_soap(soap("<S:Fault/>")).await.assert_refused_for("Body has no Response");
    send_soap(soap(&xml.repeat(2))).await.assert_refused_for("more than one Response");
    send_soap(format!("<!DOCTYPE Envelope>{}", soap(&xml))).await.assert_refused_for("DTD");
}

#[actix_web::test]
async fn xml_is_accepted_up_to_each_limit_and_no_further() {
    let scene = Scene::start().await;
    let sample = with_extensions(&scene.answer().signed(Key::Rsa), "");
    let elements = sample.matches('<').count() - sample.matches("</").count();
    let numbered = |count, form: &str| (0..count).map(|n| form.replace('#', &format!("{n}"))).collect::<String>();
    let limits: [(&str, usize, XmlOfSize); 6] = [
        ("32 levels", 30, &|count| "<a>".repeat(count) + &"</a>".repeat(count)),
        ("10000 elements", 10_000 - elements, &|count| "<a/>".repeat(count)),
        ("64 attributes", 64, &|count| format!("<a{}/>", numbered(count, " a#=''"))),
        ("in scope", 31, &|count| format!("<a{}/>", numbered(count, " xmlns:n#='u:'"))),
        ("4000 namespace", 4000 - sample.matches("xmlns").count(), &|count| "<a xmlns='u:'/>".repeat(count)),
        ("256 bytes", 246, &|count| format!("<a xmlns='u:{}'/>", "x".repeat(count))),
    ];

    for (limit, most, content) in limits {
        let with = |count| with_extensions(&scene.answer().signed(Key::Rsa), &content(count));
        scene.send_xml(&with(most)).await.assert_signed_in_as("ines");
        scene.send_xml(&with(most + 1)).await.assert_refused_for(limit);
    }
    scene.send_xml(&with_extensions(&sample, &" ".repeat(200 << 10))).await.assert_status(413);
}
