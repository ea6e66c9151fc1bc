//! How requests are read, and the errors that come before any handler.

use std::{
    collections::HashSet,
    io::{Read, Write},
    net::TcpStream,
    time::Duration,
};

use serde_json::json;

use crate::support::{Client, Request, TestApp};

const LIMIT: usize = 64 * 1024;

fn modify(admin: &Client, body: impl Into<Vec<u8>>) -> Request {
    admin.request("PUT", format!("/v3.0/OS-USER/users/{}", admin.user())).body(body)
}

/// Sends the main call by hand, and reads until the server hangs up.
async fn modify_by_hand(admin: &Client, rest: String) -> String {
    let (address, user, token) = (admin.app.address(), admin.user(), admin.token());
    let head = format!("PUT /v3.0/OS-USER/users/{user} HTTP/1.1\r\nHost: {address}\r\nX-Auth-Token: {token}\r\n");
    let exchange = tokio::task::spawn_blocking(move || {
        let mut stream = TcpStream::connect(address).unwrap();
        stream.set_read_timeout(Some(Duration::from_secs(30))).unwrap();
        stream.write_all(format!("{head}Connection: close\r\n{rest}").as_bytes()).unwrap();
        let mut reply = Vec::new();
        let mut part = [0; 4096];
        while !reply.ends_with(b"}}") {
            let length = stream.read(&mut part).unwrap();
            assert!(length > 0, "cut short: {}", String::from_utf8_lossy(&reply));
            reply.extend(&part[..length]);
        }
        String::from_utf8(reply).unwrap()
    });
    exchange.await.unwrap()
}

#[actix_web::test]
async fn json_is_read_with_any_or_no_content_type() {
    let admin = TestApp::start().await.admin();

    for kind in [
        "",
        "application/json",
        "application/json; charset=utf-8",
        "text/plain",
        "application/x-www-form-urlencoded",
        ";;",
    ] {
        let request = modify(&admin, json!({"user": {"description": kind}}).to_string());
        let reply = if kind.is_empty() { request } else { request.header("Content-Type", kind) }.await;

        assert_eq!(reply.assert_status(200)["user"]["description"], kind);
        assert!(reply.header("Content-Type").starts_with("application/json"));
    }
    admin.read_self().header("Content-Type", "application/json").await.assert_status(200);
}

#[actix_web::test]
async fn json_is_read_with_a_byte_order_mark_and_in_utf_16() {
    let admin = TestApp::start().await.admin();
    let text = |encoding| format!("\u{feff}{}\r\n", json!({"user": {"description": format!("{encoding} é 😀")}}));

    for (encoding, body) in [
        ("UTF-8", text("UTF-8").into_bytes()),
        ("UTF-16LE", text("UTF-16LE").encode_utf16().flat_map(u16::to_le_bytes).collect()),
        ("UTF-16BE", text("UTF-16BE").encode_utf16().flat_map(u16::to_be_bytes).collect()),
    ] {
        assert_eq!(modify(&admin, body).await.assert_status(200)["user"]["description"], format!("{encoding} é 😀"));
    }
}

#[actix_web::test]
async fn what_is_not_json_of_the_right_shape_is_refused() {
    let admin = TestApp::start().await.admin();

    for body in [
        &b""[..],
        b"user=ines",
        br#"{"user": {"#,
        br#"{"user": {}} trailing"#,
        b"null",
        b"[{}]",
        br#"{"user": []}"#,
        br#"{"user": "ines"}"#,
        br#"{"user": {"description": "\ud800"}}"#,
        b"{\"user\": {\"description\": \"\xff\"}}",
        b"\xff\xfe{\x00}",
    ] {
        modify(&admin, body).await.assert_error(400, "IAM.0011");
    }
    modify(&admin, "{\n  \"user\": {,}}").await.assert_error(400, "IAM.0011").assert_mentions("line 2");
}

#[actix_web::test]
async fn deep_nesting_does_no_harm() {
    let admin = TestApp::start().await.admin();
    let deep = format!("{}{}", "[".repeat(30_000), "]".repeat(30_000));

    modify(&admin, "[".repeat(60_000)).await.assert_error(400, "IAM.0011");
    modify(&admin, format!(r#"{{"user": {{"description": {deep}}}}}"#)).await.assert_error(400, "IAM.0011");
    modify(&admin, format!(r#"{{"user": {{"unknown": {deep}}}}}"#)).await.assert_error(400, "IAM.0011");
    let role = format!(r#"{{"role": {{"display_name": "r", "type": "AX", "policy": {deep}}}}}"#);
    admin.request("POST", "/v3.0/OS-ROLE/roles").body(role).await.assert_error(400, "IAM.0011");
}

#[actix_web::test]
async fn a_string_is_never_parsed_as_json() {
    let admin = TestApp::start().await.admin();

    for key in ["$serde_json::private::RawValue", r"\u0024serde_json::private::RawValue"] {
        let body = format!(r#"{{"user": {{"{key}": "{{}}"}}}}"#);
        modify(&admin, body).await.assert_error(400, "IAM.0011").assert_mentions("$serde_json");
    }
}

#[actix_web::test]
async fn a_body_may_have_64_kib_whether_declared_or_chunked() {
    let admin = TestApp::start().await.admin();
    let padded = |length: usize| format!("{}{{\"user\":{{}}}}", " ".repeat(length - 11));
    let chunks = |body: String| -> String {
        let framed =
            body.as_bytes().chunks(1000).map(|it| format!("{:x}\r\n{}\r\n", it.len(), str::from_utf8(it).unwrap()));
        format!("Transfer-Encoding: chunked\r\n\r\n{}", framed.collect::<String>())
    };

    modify(&admin, padded(LIMIT)).await.assert_status(200);
    let reply = modify_by_hand(&admin, chunks(padded(LIMIT)) + "0\r\n\r\n").await;
    assert!(reply.starts_with("HTTP/1.1 200"), "{reply}");

    modify(&admin, padded(LIMIT + 1)).await.assert_error(413, "IAM.1101");
    // Neither body ever ends, so the refusal cannot have waited for it.
    for unfinished in [chunks(padded(LIMIT + 1)), "Content-Length: 10000000000\r\n\r\n".to_owned()] {
        let reply = modify_by_hand(&admin, unfinished).await;
        assert!(reply.starts_with("HTTP/1.1 413") && reply.contains("IAM.1101"), "{reply}");
    }
}

#[actix_web::test]
async fn a_body_that_stalls_is_given_up_on() {
    let admin = TestApp::start().await.admin();
    let impatient = admin.app.another_node().set("IAMD_SERVER__CLIENT_TIMEOUT_SECONDS", 2).start_without_login().await;

    let reply = modify_by_hand(&admin.at(&impatient), "Content-Length: 100\r\n\r\n{".to_owned()).await;

    assert!(reply.starts_with("HTTP/1.1 408") && reply.contains("error_code"), "{reply}");
}

#[actix_web::test]
async fn an_error_has_both_shapes_that_clients_read() {
    let admin = TestApp::start().await.admin();

    let reply = admin.update_user(admin.user(), json!({"name": "1st"})).await;

    let error = json!({"code": 400, "title": "Bad Request", "message": "name must not start with a digit"});
    assert_eq!(reply.json, json!({"error_code": "1101", "error_msg": "Invalid username.", "error": error}));
}

#[actix_web::test]
async fn an_unknown_route_is_404_and_an_unknown_method_405_with_what_is_allowed() {
    let admin = TestApp::start().await.admin();
    let id = admin.user();

    for path in ["/v2.0/tokens", "/v3/unicorns", &format!("/v3.0/OS-USER/users/{id}/more")] {
        admin.get(path).await.assert_not_found();
        admin.app.anonymous().post(path, json!({})).await.assert_not_found();
    }
    for (method, path, allowed) in [
        ("PATCH", format!("/v3.0/OS-USER/users/{id}"), ["GET", "PUT"].as_slice()),
        ("PUT", format!("/v3/users/{id}"), &["DELETE", "GET", "PATCH"]),
        ("PUT", "/v3/auth/tokens".to_owned(), &["DELETE", "GET", "HEAD", "POST"]),
    ] {
        let reply = admin.request(method, path).await;
        let mut listed: Vec<_> =
            reply.assert_error(405, "IAMD.0405").header("Allow").split(',').map(str::trim).collect();
        listed.sort_unstable();
        assert_eq!(listed, allowed);
    }
}

#[actix_web::test]
async fn each_reply_has_a_request_id_of_its_own() {
    let anyone = TestApp::start().await.anonymous();
    let mut ids = HashSet::new();

    for path in ["/v3", "/v3", "/v3/users", "/nowhere", "/healthz"] {
        let reply = anyone.get(path).header("X-Request-Id", "chosen by the client").await;
        ids.insert(reply.header("X-Request-Id").to_owned());
    }

    assert_eq!(ids.len(), 5, "{ids:?}");
}

#[actix_web::test]
async fn a_console_form_that_is_too_large_is_refused_in_words() {
    let anyone = TestApp::start().await.anonymous();

    let reply = anyone.request("POST", "/console/sign-in").body(vec![b'a'; 70_000]).await;

    assert!(reply.assert_status(413).text.starts_with("This form was not taken: the body must have at most"));
}
