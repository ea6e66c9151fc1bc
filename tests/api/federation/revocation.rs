//! What ends the credentials that came through a provider, and what does not.

use serde_json::{Value, json};

use super::{seeds, sign_on::signed_on, steps::*};
use crate::support::{
    self, Client, HeldWrite, Request, Scheme, TestApp,
    identity_provider::{ISSUER, IdToken, Key, key_set, metadata},
};

async fn is_live(holder: &Client) -> bool {
    let reply = holder.get("/v3/auth/domains").await;
    assert!([200, 401].contains(&reply.status), "{reply}");
    reply.status == 200
}

fn other_rules() -> Value {
    json!([plain_rules()[0]])
}

#[actix_web::test]
async fn adding_a_key_ends_nothing_and_removing_one_ends_tokens_on_every_node() {
    let app = federated_app().await;
    let (other_node, ines) = (app.another_node().start_without_login().await, person(&app, "ines", &[]).await);
    let write = async |keys: &[Key]| {
        change_config(&app.admin(), json!({"signing_key": key_set(keys)})).await.assert_status(200);
    };

    write(&[Key::Rsa, Key::P256]).await;
    assert!(is_live(&ines).await && is_live(&ines.at(&other_node)).await);
    write(&[Key::P256]).await;

    assert!(!is_live(&ines).await && !is_live(&ines.at(&other_node)).await);
    log_in(&other_node, &id_token(&app, "ines", &[]), Value::Null).await.assert_unauthenticated();
    log_in(&other_node, &IdToken::new("ines", app.now()).signed(Key::P256), Value::Null).await.assert_status(201);
}

#[actix_web::test]
async fn only_a_change_that_could_have_refused_a_login_ends_it() {
    let app = federated_app().await;
    let (admin, saml) = (app.admin(), format!("{PROVIDER}/protocols/saml"));
    let remap = |mapping: &str| admin.patch(&saml, json!({"protocol": {"mapping_id": mapping}}));
    let configure = |fields| change_config(&admin, fields);

    for (write, ends) in [
        (admin.patch(PROVIDER, json!({"identity_provider": {"description": "New", "enabled": true}})), false),
        (configure(json!({"scope": "openid", "authorization_endpoint": "https://idp.example.org/new"})), false),
        (configure(json!({"signing_key": key_set(&[Key::Rsa]) + "\n", "response_mode": "form_post"})), false),
        (set_rules(&admin, plain_rules()), false),
        (put_mapping(&admin, "unused", plain_rules()), false),
        (admin.patch(format!("{MAPPINGS}/unused"), json!({"mapping": {"rules": other_rules()}})), false),
        (remap("staff"), false),
        (import_metadata(&admin, &metadata(&[Key::P256, Key::Rsa])), false),
        (import_metadata(&admin, &metadata(&[Key::P256])), true),
        (import_metadata(&admin, &metadata(&[Key::P256]).replacen(ISSUER, "https://other.example.org", 1)), true),
        (configure(json!({"access_mode": "program"})), true),
        (set_rules(&admin, other_rules()), true),
        (remap("unused"), true),
        (admin.delete(&saml), true),
        (put_protocol(&admin, "saml", "staff"), false),
        (import_metadata(&admin, &metadata(&[Key::Rsa])), false),
        (configure(json!({"client_id": "another-client"})), true),
    ] {
        let ines = person(&app, "ines", &[]).await;

        let reply = write.await;

        assert!(reply.status < 300 && is_live(&ines).await != ends, "ends: {ends}{reply}");
    }
    configure(config()).await.assert_status(200);
    let ines = person(&app, "ines", &[]).await;
    configure(json!({"idp_url": "https://other.example.org"})).await.assert_status(200);
    assert!(!is_live(&ines).await);
}

#[actix_web::test]
async fn disabling_and_enabling_or_deleting_and_creating_brings_no_credential_back() {
    let app = federated_app().await;
    let admin = app.admin();

    for deletes in [false, true] {
        let (token, mut browser) = (person(&app, "ines", &["admin"]).await, signed_on(&app, "ines", &["admin"]).await);
        let rescoped = app.client_of(&token.rescope(account_scope()).await);
        let key = temporary_key(&token).await;
        key.clone().await.assert_status(200);

        if deletes {
            admin.delete(PROVIDER).await.assert_status(204);
            add_provider(&admin, "virtual_user_sso", "staff").await;
        } else {
            set_enabled(&admin, false).await.assert_status(200);
            set_enabled(&admin, true).await.assert_status(200);
        }

        assert!(!is_live(&token).await && !is_live(&rescoped).await);
        key.await.assert_status(401);
        browser.open("/console/users").await.assert_signed_out();
    }
}

/// A request that is signed with a temporary key of `holder`.
async fn temporary_key(holder: &Client) -> Request {
    let body = json!({"auth": {"identity": {"methods": ["token"]}}});
    let reply = holder.post("/v3.0/OS-CREDENTIAL/securitytokens", body).await;
    let text = |field: &str| reply.assert_status(201)["credential"][field].as_str().unwrap().to_owned();
    let key = support::Key { access: text("access"), secret: text("secret") };
    holder.with_key(&key, Scheme::Huawei).get("/v3/users").header("X-Security-Token", text("securitytoken"))
}

#[actix_web::test]
async fn rules_that_change_during_a_login_leave_no_live_token_from_the_old_ones() {
    let app = federated_app().await;
    let (admin, ines) = (app.admin(), person(&app, "ines", &[]).await);
    let login = log_in(&app, &id_token(&app, "ines", &["admin"]), account_scope());

    let change = async {
        set_rules(&admin, other_rules()).await.assert_status(200);
    };
    let reply = HeldWrite::of(&app, ines.user()).await.stall(login, change).await;

    assert!(reply.status != 201 || !is_live(&app.client_of(&reply)).await, "{reply}");
    assert!(reply.status < 500, "{reply}");
}

#[actix_web::test]
async fn a_seed_ends_tokens_only_when_it_removes_a_key() {
    let app = TestApp::start().await;
    seeds::apply(&app, seeds::SEED, &[Key::Rsa]).await.assert_success();
    let ines = person(&app, "ines", &[]).await;

    seeds::apply(&app, seeds::SEED, &[Key::Rsa, Key::P256]).await.assert_success();
    assert!(is_live(&ines).await);
    seeds::apply(&app, seeds::SEED, &[Key::P256]).await.assert_success();
    assert!(!is_live(&ines).await);
}
