use std::{io::ErrorKind, net::TcpListener};

use super::{Scene, Verdict};
use crate::{
    federation::steps::import_metadata,
    support::identity_provider::{Key, SamlAnswer, metadata},
};

const DS: &str = "http://www.w3.org/2000/09/xmldsig#";
const EXCLUSIVE: &str = "http://www.w3.org/2001/10/xml-exc-c14n#";
const INCLUSIVE: &str = "http://www.w3.org/TR/2001/REC-xml-c14n-20010315";

#[actix_web::test]
async fn the_response_the_assertion_or_both_are_signed_by_any_key_of_the_metadata() {
    let scene = Scene::start().await;
    let keys = [Key::Rsa, Key::OtherRsa, Key::P256, Key::P384];
    import_metadata(&scene.app.admin(), &metadata(&keys)).await.assert_status(201);

    for key in keys {
        scene.send_xml(&scene.answer().signed(key)).await.assert_signed_in_as("ines");
        scene.send_xml(&scene.answer().signed_outside(key, None)).await.assert_signed_in_as("ines");
        scene.send_xml(&scene.answer().signed_outside(key, Some(Key::Rsa))).await.assert_signed_in_as("ines");
    }
    scene.send_xml(&scene.answer().unsigned()).await.assert_refused_for("is signed");
}

#[actix_web::test]
async fn each_signature_must_verify() {
    let scene = Scene::start().await;
    let answer = scene.answer();

    for xml in [
        answer.signed(Key::OtherRsa),
        answer.signed(Key::P256),
        answer.signed_outside(Key::OtherRsa, Some(Key::Rsa)),
        answer.signed_outside(Key::Rsa, Some(Key::OtherRsa)),
    ] {
        scene.send_xml(&xml).await.assert_refused_for("does not verify");
    }
    for xml in [answer.signed(Key::Rsa), answer.signed_outside(Key::Rsa, None)] {
        scene.send_xml(&xml.replace("ines", "mallory")).await.assert_refused_for("changed after it was signed");
    }
    assert!(!scene.app.stored_text().await.contains("mallory"));
}

#[actix_web::test]
async fn a_digest_in_a_comment_does_not_count() {
    let scene = Scene::start().await;
    let answer = scene.answer();
    let forged = answer.clone().replace("ines", "omar").signed(Key::OtherRsa);
    let digest = SamlAnswer::element(&forged, "ds:DigestValue").split(['<', '>']).nth(2).unwrap();
    let xml = answer.signed(Key::Rsa).replace("ines", "omar");

    let reply = scene.send_xml(&xml.replace("<ds:DigestValue>", &format!("<ds:DigestValue><!--{digest}-->"))).await;

    reply.assert_refused_for("Signature");
}

#[actix_web::test]
async fn the_senders_own_key_is_not_trusted_and_not_fetched() {
    let scene = Scene::start().await;
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    listener.set_nonblocking(true).unwrap();

    for source in [
        format!("<ds:X509Data><ds:X509Certificate>{}</ds:X509Certificate></ds:X509Data>", Key::OtherRsa.certificate()),
        format!(r#"<ds:RetrievalMethod URI="http://{}/key"/>"#, listener.local_addr().unwrap()),
    ] {
        let info = format!("<ds:KeyInfo>{source}</ds:KeyInfo></ds:Signature>");
        let with_info = |key| scene.answer().signed(key).replace("</ds:Signature>", &info);
        scene.send_xml(&with_info(Key::OtherRsa)).await.assert_refused_for("does not verify");
        scene.send_xml(&with_info(Key::Rsa)).await.assert_signed_in_as("ines");
    }
    assert_eq!(listener.accept().unwrap_err().kind(), ErrorKind::WouldBlock);
}

#[actix_web::test]
async fn a_signature_stands_directly_in_what_it_signs() {
    let scene = Scene::start().await;
    let xml = scene.answer().signed(Key::Rsa);
    let signature = SamlAnswer::element(&xml, "ds:Signature");
    let moved_before = |tag: &str| xml.replace(signature, "").replace(tag, &format!("{signature}{tag}"));

    for (altered, check) in [
        (moved_before("<NameID>"), "direct child"),
        (moved_before("<samlp:Status>"), "ID of its parent"),
        (xml.replace(signature, &signature.repeat(2)), "more than one Signature"),
        (xml.replace("</ds:Signature>", "<ds:Object/></ds:Signature>"), "may hold only"),
        (xml.replace("<ds:SignatureValue>", "<ds:SignatureValue>?"), "malformed"),
    ] {
        scene.send_xml(&altered).await.assert_refused_for(check);
    }
}

#[actix_web::test]
async fn nothing_is_read_from_the_signature_which_is_not_signed() {
    let scene = Scene::start().await;
    let attribute = r#"<Attribute Name="teams"><AttributeValue>admin</AttributeValue></Attribute>"#;
    let planted =
        format!("<Subject><NameID>omar</NameID></Subject><AttributeStatement>{attribute}</AttributeStatement>");
    let info = format!("<ds:KeyInfo>{planted}</ds:KeyInfo></ds:Signature>");

    let reply = scene.send_xml(&scene.answer().signed(Key::Rsa).replace("</ds:Signature>", &info)).await;

    reply.assert_signed_in_as("ines");
    assert!(reply.groups().is_empty());
}

#[actix_web::test]
async fn only_what_saml_needs_of_xml_signature_is_allowed() {
    let scene = Scene::start().await;
    let transform = |algorithm: &str| format!(r#"<ds:Transform Algorithm="{algorithm}"/>"#);
    let method = |algorithm: &str| format!(r#"Method Algorithm="{algorithm}""#);
    let prefixes =
        format!(r#"><InclusiveNamespaces xmlns="{EXCLUSIVE}" PrefixList="{}"/></ds:Transform>"#, "a ".repeat(33));

    for (old, new, check) in [
        ("http://www.w3.org/2001/04/xmldsig-more#rsa-sha256", &*format!("{DS}rsa-sha1"), "SHA-1"),
        ("http://www.w3.org/2001/04/xmlenc#sha256", &format!("{DS}sha1"), "SHA-1"),
        ("rsa-sha256", "hmac-sha256", "SignatureMethod"),
        ("rsa-sha256", "rsa-sha224", "SignatureMethod"),
        ("xmlenc#sha256", "xmldsig-more#md5", "DigestMethod"),
        (&method(EXCLUSIVE), &method(INCLUSIVE), "CanonicalizationMethod"),
        (&transform(EXCLUSIVE), &transform(INCLUSIVE), "Transforms"),
        (&transform(EXCLUSIVE), "", "Transforms"),
        (
            "<ds:Transforms>",
            &format!("<ds:Transforms>{}", transform("http://www.w3.org/TR/1999/REC-xslt-19991116")),
            "Transforms",
        ),
        (&transform(EXCLUSIVE), &transform(EXCLUSIVE).replace("/>", &prefixes), "PrefixList"),
        ("</ds:Reference>", "</ds:Reference><ds:Reference/>", "more than one Reference"),
        (r##"URI="#_a"##, r##"URI="#_r"##, "ID of its parent"),
        (r##"URI="#"##, r#"URI="" Type=""#, "ID of its parent"),
    ] {
        scene.send_answer(scene.answer().replace_in_signature(old, new)).await.assert_refused_for(check);
    }
    let with_comments = scene.answer().replace_in_signature(EXCLUSIVE, &format!("{EXCLUSIVE}WithComments"));
    scene.send_answer(with_comments).await.assert_signed_in_as("ines");
}
