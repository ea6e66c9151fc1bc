use std::{io::ErrorKind, net::TcpListener};

use base64::{Engine, engine::general_purpose::URL_SAFE_NO_PAD};
use ring::hmac;
use serde_json::{Value, json};

use super::{Scene, Verdict};
use crate::{
    federation::steps::change_config,
    support::identity_provider::{CLIENT_ID, ISSUER, Key, key_set},
};

async fn trusting(keys: &[Key]) -> Scene {
    let scene = Scene::start().await;
    change_config(&scene.app.admin(), json!({"signing_key": key_set(keys)})).await.assert_status(200);
    scene
}

#[actix_web::test]
async fn each_algorithm_is_accepted_with_a_key_that_fits_it() {
    let scene = trusting(&[Key::Rsa, Key::P256, Key::P384]).await;

    for algorithm in ["RS256", "RS384", "RS512", "PS256", "PS384", "PS512"] {
        scene.send_token(scene.token().header("alg", json!(algorithm))).await.assert_signed_in_as("ines");
    }
    for key in [Key::P256, Key::P384] {
        scene.send_jwt(&scene.token().signed(key)).await.assert_signed_in_as("ines");
    }
    for (algorithm, key) in [("ES256", Key::Rsa), ("RS256", Key::P256), ("ES384", Key::P256)] {
        let jwt = scene.token().header("alg", json!(algorithm)).signed(key);
        scene.send_jwt(&jwt).await.assert_refused_for("alg does not fit");
    }
}

#[actix_web::test]
async fn a_token_without_a_signature_or_keyed_with_the_public_key_is_refused() {
    let scene = Scene::start().await;
    let modulus = URL_SAFE_NO_PAD.decode(Key::Rsa.jwk()["n"].as_str().unwrap()).unwrap();

    for algorithm in [json!("none"), json!("None"), json!("rs256"), json!("EdDSA"), json!(1), Value::Null] {
        let jwt = scene.token().header("alg", algorithm).signed_by(|_| Vec::new());
        scene.send_jwt(&jwt).await.assert_refused_for("alg must be");
    }
    for secret in [modulus, key_set(&[Key::Rsa]).into_bytes()] {
        let sign = |message: &[u8]| hmac::sign(&hmac::Key::new(hmac::HMAC_SHA256, &secret), message).as_ref().to_vec();
        let jwt = scene.token().header("alg", json!("HS256")).signed_by(sign);
        scene.send_jwt(&jwt).await.assert_refused_for("alg must be");
    }
    let unsigned = scene.token().header("alg", json!("RS256")).signed_by(|_| Vec::new());
    scene.send_jwt(&unsigned).await.assert_refused_for("signature");
}

#[actix_web::test]
async fn claims_that_were_changed_after_signing_are_refused_and_not_repeated() {
    let scene = Scene::start().await;
    let signed = scene.token().signed(Key::Rsa);
    let forged = scene.token().claim("sub", json!("mallory")).claim("iss", json!("mallory")).signed(Key::Rsa);
    let ((claims, _), (_, signature)) = (forged.rsplit_once('.').unwrap(), signed.rsplit_once('.').unwrap());

    scene.send_jwt(&format!("{claims}.{signature}")).await.assert_refused_for("signature");
    assert!(!scene.app.stored_text().await.contains("mallory"));
}

#[actix_web::test]
async fn kid_selects_the_key_and_without_one_all_are_tried() {
    let scene = trusting(&[Key::P256, Key::OtherRsa, Key::Rsa]).await;
    let with_kid = async |kid: Value| scene.send_token(scene.token().header("kid", kid)).await;

    with_kid(Value::Null).await.assert_signed_in_as("ines");
    with_kid(json!(Key::OtherRsa.id())).await.assert_refused_for("signature");
    with_kid(json!("unknown")).await.assert_refused_for("kid");
    with_kid(json!(["rsa"])).await.assert_refused_for("kid");
}

#[actix_web::test]
async fn the_senders_own_key_is_not_trusted_and_not_fetched() {
    let scene = Scene::start().await;
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    listener.set_nonblocking(true).unwrap();
    let url = json!(format!("http://{}/keys", listener.local_addr().unwrap()));
    let chain = json!([Key::OtherRsa.certificate().replace('\n', "")]);

    for (name, value) in [("jwk", Key::OtherRsa.jwk()), ("jku", url.clone()), ("x5u", url), ("x5c", chain)] {
        let token = scene.token().header("kid", Value::Null).header(name, value);
        scene.send_jwt(&token.signed(Key::OtherRsa)).await.assert_refused_for("signature");
        scene.send_token(token).await.assert_signed_in_as("ines");
    }
    assert_eq!(listener.accept().unwrap_err().kind(), ErrorKind::WouldBlock);
}

#[actix_web::test]
async fn only_a_plain_signed_jwt_is_read() {
    let scene = Scene::start().await;

    scene.send_token(scene.token().header("typ", Value::Null)).await.assert_signed_in_as("ines");
    scene.send_token(scene.token().header("typ", json!("at+jwt"))).await.assert_refused_for("typ");
    scene.send_token(scene.token().header("crit", json!(["exp"]))).await.assert_refused_for("crit");
    for (jwt, check) in
        [("a.b.c.d.e", "encrypted"), ("opaque", "three parts"), ("W10.e30.AA", "header"), ("..", "header")]
    {
        scene.send_jwt(jwt).await.assert_refused_for(check);
    }
}

#[actix_web::test]
async fn issuer_subject_and_audience_must_be_right() {
    let scene = Scene::start().await;
    let several = || scene.token().claim("aud", json!(["other-client", CLIENT_ID]));

    for (claim, value) in [
        ("iss", json!(format!("{ISSUER}/"))),
        ("iss", json!(ISSUER.to_uppercase())),
        ("iss", json!([ISSUER])),
        ("iss", Value::Null),
        ("sub", json!("")),
        ("sub", json!("é".repeat(256))),
        ("sub", json!("ines\u{0}")),
        ("sub", json!(7)),
        ("sub", Value::Null),
        ("aud", json!(format!("{CLIENT_ID}-2"))),
        ("aud", json!([])),
        ("aud", Value::Null),
    ] {
        scene.send_token(scene.token().claim(claim, value)).await.assert_refused_for(claim);
    }
    scene.send_token(several()).await.assert_refused_for("azp");
    scene.send_token(several().claim("azp", json!("other-client"))).await.assert_refused_for("azp");
    scene.send_token(several().claim("azp", json!(CLIENT_ID))).await.assert_signed_in_as("ines");
    scene.send_token(scene.token().claim("aud", json!([CLIENT_ID]))).await.assert_signed_in_as("ines");
    let longest = "é".repeat(255);
    scene.send_token(scene.token().claim("sub", json!(longest))).await.assert_signed_in_as(&longest);
}

#[actix_web::test]
async fn times_allow_a_minute_of_skew() {
    let scene = Scene::start().await;
    let now = scene.app.now().timestamp();

    for (claim, within, beyond) in
        [("exp", now - 59, now - 60), ("iat", now + 60, now + 61), ("nbf", now + 60, now + 61)]
    {
        scene.send_token(scene.token().claim(claim, json!(within))).await.assert_signed_in_as("ines");
        for value in [json!(beyond), json!(within.to_string())] {
            scene.send_token(scene.token().claim(claim, value)).await.assert_refused_for(claim);
        }
    }
    for claim in ["exp", "iat"] {
        scene.send_token(scene.token().claim(claim, Value::Null)).await.assert_refused_for(claim);
    }
    scene.send_token(scene.token().claim("exp", json!(1e300))).await.assert_signed_in_as("ines");
}

#[actix_web::test]
async fn the_api_takes_a_token_again_whatever_its_nonce() {
    let scene = Scene::start().await;
    let jwt = scene.token().claim("nonce", json!("of another sign-in")).signed(Key::Rsa);

    for _ in 0..2 {
        scene.send_jwt(&jwt).await.assert_signed_in_as("ines");
    }
}

#[actix_web::test]
async fn plain_claims_and_arrays_of_them_become_attributes() {
    let scene = Scene::start().await;
    for name in ["web", "7", "true", "nested"] {
        scene.app.admin().create_group(name).await;
    }
    let teams = json!(["web", 7, true, "", null, ["nested"], {"name": "nested"}]);

    let reply = scene.send_token(scene.token().claim("teams", teams).claim("__NAMEID__", json!("omar"))).await;

    reply.assert_signed_in_as("ines");
    assert_eq!(reply.groups(), ["7", "true", "web"]);
    assert_eq!(scene.send_token(scene.token().claim("teams", json!(7))).await.groups(), ["7"]);
}

#[actix_web::test]
async fn oversized_and_deep_tokens_are_refused() {
    let scene = Scene::start().await;
    let with_teams = async |teams: Value| scene.send_token(scene.token().claim("teams", teams)).await;
    let deep = URL_SAFE_NO_PAD.encode(format!(r#"{{"alg":"RS256","a":{}{}}}"#, "[".repeat(10_000), "]".repeat(10_000)));

    // The token's own five claims count too.
    with_teams(json!(vec!["web"; 995])).await.assert_signed_in_as("ines");
    with_teams(json!(vec!["web"; 996])).await.assert_refused_for("1000 values");
    with_teams(json!("w".repeat(25_000))).await.assert_refused_for("32 KiB");
    with_teams(json!("w\u{0}b")).await.assert_refused_for("NUL");
    scene.send_jwt(&format!("{deep}.e30.AA")).await.assert_refused_for("header");
}
