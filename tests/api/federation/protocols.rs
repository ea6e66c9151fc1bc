//! Protocols, with their OpenID Connect configuration and SAML metadata.

use chrono::TimeDelta;
use serde_json::{Value, json};
use tokio::{
    io::{AsyncReadExt, AsyncWriteExt},
    net::TcpStream,
};

use super::steps::*;
use crate::support::{
    Client, TestApp, UNKNOWN_ID, assert_includes, column,
    identity_provider::{ISSUER, Key, key_set, metadata},
};

async fn with_protocol(protocol: &str) -> Client {
    let admin = TestApp::start().await.admin();
    put_provider(&admin, "acme", json!({"sso_type": "iam_user_sso"})).await.assert_status(201);
    put_protocol(&admin, protocol, "").await.assert_status(201);
    admin
}

async fn warnings(admin: &Client) -> String {
    admin.get(PROVIDER).await["identity_provider"]["warnings"].to_string()
}

#[actix_web::test]
async fn a_protocol_refers_to_a_mapping_which_then_cannot_be_deleted() {
    let admin = with_protocol("saml").await;
    let path = format!("{PROVIDER}/protocols/saml");
    put_mapping(&admin, "staff", plain_rules()).await.assert_status(201);

    put_protocol(&admin, "saml", "").await.assert_error(409, "IAM.0005");
    put_protocol(&admin, "ldap", "").await.assert_error(400, "IAM.0007");
    put_protocol(&admin, "oidc", "nothing").await.assert_not_found().assert_mentions("mapping");
    let changed = admin.patch(&path, json!({"protocol": {"mapping_id": "staff"}})).await;

    let links = json!({"self": admin.app.url(&path), "identity_provider": admin.app.url(PROVIDER)});
    assert_eq!(changed.assert_status(200)["protocol"], json!({"id": "saml", "mapping_id": "staff", "links": links}));
    assert_eq!(admin.patch(&path, json!({"protocol": {}})).await.json, changed.json);
    assert_eq!(admin.get(format!("{PROVIDER}/protocols/")).await["protocols"], json!([changed["protocol"]]));
    admin.delete(MAPPING).await.assert_error(409, "IAM.0005").assert_mentions("acme");
    admin.delete(&path).await.assert_status(204);
    admin.get(&path).await.assert_not_found();
    admin.delete(MAPPING).await.assert_status(204);
    let actions = column(&admin.events("target_id=acme/saml").await, "action");
    assert_eq!(actions, ["protocol.delete", "protocol.update", "protocol.create"]);
}

#[actix_web::test]
async fn a_configuration_is_returned_as_sent_changed_in_part_and_goes_with_its_protocol() {
    let admin = with_protocol("oidc").await;
    admin.get(CONFIG).await.assert_not_found();
    change_config(&admin, config()).await.assert_not_found();

    let created = create_config(&admin, config()).await;

    let mut expected = config();
    expected["response_type"] = json!("id_token");
    assert_eq!(created.assert_status(201)["openid_connect_config"], expected);
    create_config(&admin, config()).await.assert_error(409, "IAM.0005");
    change_config(&admin, json!({"scope": ""})).await.assert_error(400, "1100").assert_mentions("scope");
    let changed = change_config(&admin, json!({"access_mode": "program", "scope": ""})).await;
    expected["access_mode"] = json!("program");
    expected.as_object_mut().unwrap().remove("scope");
    assert_eq!(changed.assert_status(200)["openid_connect_config"], expected);
    assert_eq!(admin.get(CONFIG).await.json, changed.json);

    admin.delete(format!("{PROVIDER}/protocols/oidc")).await.assert_status(204);
    create_config(&admin, config()).await.assert_not_found();
    put_protocol(&admin, "oidc", "").await.assert_status(201);
    admin.get(CONFIG).await.assert_not_found();
}

#[actix_web::test]
async fn each_field_of_a_configuration_has_its_rule() {
    let admin = with_protocol("oidc").await;
    let with = |field: &str, value: Value| {
        let mut fields = config();
        fields[field] = value;
        create_config(&admin, fields)
    };

    for field in ["access_mode", "idp_url", "client_id", "signing_key", "authorization_endpoint", "scope"] {
        with(field, Value::Null).await.assert_error(400, "1100").assert_mentions(field);
    }
    for (field, value) in [
        ("access_mode", "console"),
        ("idp_url", "https://a"),
        ("client_id", "four"),
        ("authorization_endpoint", "http://idp.example.org/sso"),
        ("authorization_endpoint", "http://127.0.0.1@idp.example.org/sso"),
        ("authorization_endpoint", "javascript:alert(1)"),
        ("authorization_endpoint", "https://idp.example.org/sso#part"),
        ("scope", "email profile"),
        ("scope", "openid a b c d e f g h i j"),
        ("response_type", "code"),
        ("response_mode", "query"),
        ("signing_key", "not JSON"),
        ("signing_key", r#"{"keys": [{"kty": "oct", "k": "c2VjcmV0"}]}"#),
    ] {
        with(field, json!(value)).await.assert_error(400, "IAM.0007").assert_mentions(field);
    }
    with("authorization_endpoint", json!("http://localhost:8080/sso")).await.assert_status(201);
}

#[actix_web::test]
async fn metadata_is_returned_as_sent_and_replaced_and_its_keys_are_audited() {
    let admin = with_protocol("saml").await;
    let (one, two) = (metadata(&[Key::Rsa]), metadata(&[Key::Rsa, Key::P256]));
    admin.get(METADATA).await.assert_not_found();

    assert_eq!(
        import_metadata(&admin, &one).await.assert_status(201).json,
        json!({"message": "Import metadata successful"})
    );

    let first = admin.get(METADATA).await;
    let expected = json!({
        "idp_id": "acme", "entity_id": ISSUER, "protocol_id": "saml", "domain_id": admin.account().id,
        "xaccount_type": "", "data": one,
    });
    assert_includes(&first.assert_status(200).json, expected);
    assert!(!first["update_time"].as_str().unwrap().ends_with('Z'));
    admin.app.advance(TimeDelta::minutes(1));
    import_metadata(&admin, &one).await.assert_status(201);
    assert_eq!(admin.get(METADATA).await.json, first.json);
    import_metadata(&admin, &two).await.assert_status(201);
    assert_eq!(admin.get(METADATA).await["data"], two);
    let keys = &admin.events("action=identity_provider.update").await[0]["changes"]["metadata_fingerprints"];
    assert_eq!([&keys["old"], &keys["new"]].map(|list| list.as_array().unwrap().len()), [1, 2]);

    import_metadata(&admin, "<a/>").await.assert_error(400, "IAM.0007").assert_mentions("metadata");
    admin.post(METADATA, json!({"metadata": one, "domain_id": UNKNOWN_ID})).await.assert_forbidden();
    admin.post(METADATA, json!({"xaccount_type": ""})).await.assert_error(400, "1100");
    admin.post(METADATA.replace("saml", "oidc"), json!({"metadata": one})).await.assert_not_found();
}

#[actix_web::test]
async fn only_metadata_and_saml_responses_may_have_large_bodies() {
    let admin = with_protocol("saml").await;
    let padded = |kib: usize| metadata(&[Key::Rsa]) + &" ".repeat(kib * 1024);
    let answer_to = async |path: &str, bytes: usize| {
        let mut stream = TcpStream::connect(admin.app.address()).await.unwrap();
        let head = format!("POST {path} HTTP/1.1\r\nHost: iamd\r\nContent-Length: {bytes}\r\n\r\n");
        stream.write_all(head.as_bytes()).await.unwrap();
        let mut status_line = [0; 12];
        stream.read_exact(&mut status_line).await.unwrap();
        status_line
    };

    import_metadata(&admin, &padded(500)).await.assert_status(201);

    assert_eq!(admin.get(METADATA).await["data"], padded(500));
    for (path, kib) in
        [(METADATA, 512), (UNSOLICITED, 256), ("/console/sso/saml", 256), (CONFIG, 64), ("/console/sso/oidc", 64)]
    {
        assert_eq!(&answer_to(path, kib * 1024 + 1).await, b"HTTP/1.1 413", "{path}");
    }
}

#[actix_web::test]
async fn what_keeps_a_protocol_from_working_is_a_warning_and_is_audited() {
    let admin = with_protocol("oidc").await;
    assert!(warnings(&admin).await.contains("no configuration"));
    let mut fields = config();
    fields["signing_key"] = json!(r#"{"keys": [{"kty": "RSA", "e": "AQAB", "n": "..."}]}"#);
    fields["response_mode"] = json!("fragment");

    create_config(&admin, fields).await.assert_status(201);

    let found = warnings(&admin).await;
    assert!(found.contains("no usable key") && found.contains("fragment"), "{found}");
    assert_eq!(admin.events("limit=1").await[0]["changes"]["warnings"]["new"].to_string(), found);
    let mended = json!({"signing_key": key_set(&[Key::Rsa]), "response_mode": "form_post"});
    change_config(&admin, mended).await.assert_status(200);
    assert_eq!(warnings(&admin).await, "[]");

    put_protocol(&admin, "saml", "").await.assert_status(201);
    import_metadata(&admin, &metadata(&[Key::Rsa]).replace("HTTP-Redirect", "HTTP-POST")).await.assert_status(201);
    assert!(warnings(&admin).await.contains("no HTTP-Redirect endpoint"));
}
