//! Setting the provider `acme` up, and logging in through it.

use serde_json::{Value, json};

use crate::{
    console::browser::encode,
    support::{
        ACCOUNT, Client, Request, TestApp,
        identity_provider::{CLIENT_ID, ISSUER, IdToken, Key, SIGN_ON_URL, SamlAnswer, form_field, key_set, metadata},
    },
};

pub const PROVIDERS: &str = "/v3/OS-FEDERATION/identity_providers";
pub const PROVIDER: &str = "/v3/OS-FEDERATION/identity_providers/acme";
pub const MAPPINGS: &str = "/v3/OS-FEDERATION/mappings";
pub const MAPPING: &str = "/v3/OS-FEDERATION/mappings/staff";
pub const CONFIG: &str = "/v3.0/OS-FEDERATION/identity-providers/acme/openid-connect-config";
pub const METADATA: &str = "/v3-ext/OS-FEDERATION/identity_providers/acme/protocols/saml/metadata";
pub const UNSOLICITED: &str = "/v3.0/OS-FEDERATION/tokens";

/// The name is the subject, and each of `teams` is a group.
pub fn plain_rules() -> Value {
    json!([
        {"remote": [{"type": "__NAMEID__"}], "local": [{"user": {"name": "{0}"}}]},
        {"remote": [{"type": "teams"}], "local": [{"groups": "{0}"}]},
    ])
}

pub fn config() -> Value {
    json!({
        "access_mode": "program_console", "idp_url": ISSUER, "client_id": CLIENT_ID,
        "authorization_endpoint": SIGN_ON_URL, "scope": "openid email", "signing_key": key_set(&[Key::Rsa]),
    })
}

pub fn put_provider(admin: &Client, id: &str, fields: Value) -> Request {
    admin.put(format!("{PROVIDERS}/{id}"), json!({"identity_provider": fields}))
}

pub fn set_enabled(admin: &Client, enabled: bool) -> Request {
    admin.patch(PROVIDER, json!({"identity_provider": {"enabled": enabled}}))
}

pub fn put_mapping(admin: &Client, id: &str, rules: Value) -> Request {
    admin.put(format!("{MAPPINGS}/{id}"), json!({"mapping": {"rules": rules}}))
}

pub fn set_rules(admin: &Client, rules: Value) -> Request {
    admin.patch(MAPPING, json!({"mapping": {"rules": rules}}))
}

pub fn put_protocol(admin: &Client, protocol: &str, mapping: &str) -> Request {
    admin.put(format!("{PROVIDER}/protocols/{protocol}"), json!({"protocol": {"mapping_id": mapping}}))
}

pub fn create_config(admin: &Client, fields: Value) -> Request {
    admin.post(CONFIG, json!({"openid_connect_config": fields}))
}

pub fn change_config(admin: &Client, fields: Value) -> Request {
    admin.put(CONFIG, json!({"openid_connect_config": fields}))
}

pub fn import_metadata(admin: &Client, xml: &str) -> Request {
    admin.post(METADATA, json!({"domain_id": admin.account().id, "xaccount_type": "", "metadata": xml}))
}

/// `acme` with both protocols. `mapping` exists, or is `""`.
pub async fn add_provider(admin: &Client, sso_type: &str, mapping: &str) {
    put_provider(admin, "acme", json!({"enabled": true, "sso_type": sso_type})).await.assert_status(201);
    for protocol in ["oidc", "saml"] {
        put_protocol(admin, protocol, mapping).await.assert_status(201);
    }
    create_config(admin, config()).await.assert_status(201);
    import_metadata(admin, &metadata(&[Key::Rsa])).await.assert_status(201);
}

/// `acme` for virtual users, with `plain_rules` as the mapping `staff`.
pub async fn federate(admin: &Client) {
    put_mapping(admin, "staff", plain_rules()).await.assert_status(201);
    add_provider(admin, "virtual_user_sso", "staff").await;
}

pub async fn federated_app() -> TestApp {
    let app = TestApp::start().await;
    federate(&app.admin()).await;
    app
}

pub fn id_token(app: &TestApp, subject: &str, teams: &[&str]) -> String {
    IdToken::new(subject, app.now()).claim("teams", json!(teams)).signed(Key::Rsa)
}

/// `scope` is null for an unscoped token.
pub fn log_in(app: &TestApp, id_token: &str, scope: Value) -> Request {
    let body = json!({"auth": {"id_token": {"id": id_token}, "scope": scope}});
    app.anonymous().post("/v3.0/OS-AUTH/id-token/tokens", body).header("X-Idp-Id", "acme")
}

pub fn account_scope() -> Value {
    json!({"domain": {"name": ACCOUNT}})
}

/// With a token that is scoped to the account.
pub async fn person(app: &TestApp, subject: &str, teams: &[&str]) -> Client {
    app.client_of(&log_in(app, &id_token(app, subject, teams), account_scope()).await)
}

pub fn saml_answer(app: &TestApp, subject: &str, consumer: &str) -> SamlAnswer {
    SamlAnswer::new(subject, &app.url(""), &app.url(consumer), app.now())
}

pub fn post_saml(app: &TestApp, path: &str, xml: &str) -> Request {
    let request = app.anonymous().request("POST", path).header("X-Idp-Id", "acme");
    request.body(encode([("SAMLResponse", form_field(xml).as_str())]))
}
