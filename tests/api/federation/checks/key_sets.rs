use base64::{Engine, engine::general_purpose::URL_SAFE_NO_PAD};
use serde_json::{Value, json};

use super::{Scene, Verdict};
use crate::{
    federation::steps::{PROVIDER, account_scope, change_config, log_in},
    support::{Reply, identity_provider::Key},
};

async fn write(scene: &Scene, keys: Value) -> Reply {
    change_config(&scene.app.admin(), json!({"signing_key": json!({"keys": keys}).to_string()})).await
}

fn changed(key: Key, member: &str, value: Value) -> Value {
    let mut jwk = key.jwk();
    jwk[member] = value;
    jwk
}

fn with_modulus_of(bytes: usize, first: u8) -> Value {
    changed(Key::Rsa, "n", json!(URL_SAFE_NO_PAD.encode([vec![first], vec![0xff; bytes - 1]].concat())))
}

async fn has_a_usable_key(scene: &Scene) -> bool {
    !scene.app.admin().get(PROVIDER).await["identity_provider"]["warnings"].to_string().contains("usable")
}

#[actix_web::test]
async fn what_is_no_set_of_public_keys_is_refused() {
    let scene = Scene::start().await;

    for (keys, complaint) in [
        (json!([Key::Rsa.jwk(), changed(Key::OtherRsa, "d", json!("AQAB"))]), "private"),
        (json!([changed(Key::P256, "d", json!("AQAB"))]), "private"),
        (json!([{"kty": "oct", "k": "c2VjcmV0"}]), "symmetric"),
        (json!(vec![Key::P256.jwk(); 33]), "at most 32 keys"),
        (json!([changed(Key::Rsa, "note", json!("x".repeat(30_000)))]), "30000"),
        (json!(["rsa"]), "JWK set"),
        (Key::Rsa.jwk(), "JWK set"),
    ] {
        write(&scene, keys).await.assert_error(400, "IAM.0007").assert_mentions(complaint);
    }
    let deep = json!({"signing_key": "[".repeat(20_000)});
    change_config(&scene.app.admin(), deep).await.assert_error(400, "IAM.0007").assert_mentions("not JSON");
    write(&scene, json!(vec![Key::P256.jwk(); 32])).await.assert_status(200);
}

#[actix_web::test]
async fn an_unusable_key_is_stored_and_skipped() {
    let scene = Scene::start().await;

    for unusable in [
        changed(Key::Rsa, "n", json!("...")),
        changed(Key::Rsa, "e", json!("AQ")),
        changed(Key::Rsa, "use", json!("enc")),
        changed(Key::Rsa, "key_ops", json!(["encrypt"])),
        changed(Key::Rsa, "alg", json!("RSA-OAEP")),
        changed(Key::Rsa, "alg", json!("ES256")),
        changed(Key::P256, "y", Key::P256.jwk()["x"].clone()),
        changed(Key::P256, "crv", json!("P-384")),
        json!({"kty": "OKP", "crv": "Ed25519", "x": Key::P256.jwk()["x"]}),
        with_modulus_of(256, 0x7f),
        with_modulus_of(1025, 0x01),
    ] {
        write(&scene, json!([unusable])).await.assert_status(200);
        assert!(!has_a_usable_key(&scene).await, "{unusable}");
        scene.send_token(scene.token()).await.assert_refused_for("no usable key");

        write(&scene, json!([unusable, Key::Rsa.jwk()])).await.assert_status(200);
        scene.send_token(scene.token()).await.assert_signed_in_as("ines");
    }
    write(&scene, json!([with_modulus_of(1024, 0xff)])).await.assert_status(200);
    assert!(has_a_usable_key(&scene).await);
}

#[actix_web::test]
async fn a_key_with_alg_serves_that_algorithm_alone() {
    let scene = Scene::start().await;
    write(&scene, json!([changed(Key::Rsa, "alg", json!("PS256"))])).await.assert_status(200);

    scene.send_token(scene.token()).await.assert_refused_for("alg does not fit");
    scene.send_token(scene.token().header("alg", json!("PS256"))).await.assert_signed_in_as("ines");
}

#[actix_web::test]
async fn a_key_that_is_written_another_way_was_not_removed() {
    let scene = Scene::start().await;
    let ines = scene.app.client_of(&log_in(&scene.app, &scene.token().signed(Key::Rsa), account_scope()).await);
    let modulus = URL_SAFE_NO_PAD.decode(Key::Rsa.jwk()["n"].as_str().unwrap()).unwrap();
    let with_a_sign_byte = URL_SAFE_NO_PAD.encode([vec![0], modulus].concat()) + "=";

    write(&scene, json!([{"kty": "RSA", "use": "sig", "n": with_a_sign_byte, "e": "AQAB"}])).await.assert_status(200);

    ines.validate(ines.token()).await.assert_status(200);
    scene.send_token(scene.token()).await.assert_signed_in_as("ines");
}
