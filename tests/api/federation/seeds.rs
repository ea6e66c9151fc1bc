use std::{fs, path::Path};

use chrono::TimeDelta;
use serde_json::json;

use super::steps::*;
use crate::support::{
    Outcome, TestApp, assert_includes,
    identity_provider::{ISSUER, Key, key_set, metadata},
};

pub const SEED: &str = r#"[[accounts]]
name = "default"

[[accounts.mappings]]
name = "staff"
rules = '[{"remote": [{"type": "__NAMEID__"}], "local": [{"user": {"name": "sso-{0}"}}, {"groups": "admin"}]}]'

[[accounts.identity_providers]]
name = "acme"
enabled = true
saml = { mapping = "staff", metadata = { file = "metadata.xml" } }

[accounts.identity_providers.oidc]
mapping = "staff"
access_mode = "program"
idp_url = "https://idp.example.org"
client_id = "iamd-client"
signing_key = { file = "jwks.json" }
"#;

fn write_files(folder: &Path, seed: &str, keys: &[Key]) {
    for (name, text) in [("seed.toml", seed), ("jwks.json", &key_set(keys)), ("metadata.xml", &metadata(keys))] {
        fs::write(folder.join(name), text).unwrap();
    }
}

pub async fn apply(app: &TestApp, seed: &str, keys: &[Key]) -> Outcome {
    write_files(app.folder(), seed, keys);
    app.command(&["apply", "seed.toml"]).await
}

#[actix_web::test]
async fn a_seed_sets_a_provider_up_once() {
    let app = TestApp::start().await;

    let first = apply(&app, SEED, &[Key::Rsa]).await;

    assert!(first.assert_success().contains("default: create identity provider acme"), "{first:?}");
    assert_includes(&app.admin().get(PROVIDER).await["identity_provider"], json!({"enabled": true, "warnings": []}));
    assert_eq!(app.admin().get(METADATA).await["entity_id"], ISSUER);
    assert_eq!(app.admin().get(CONFIG).await["openid_connect_config"]["signing_key"], key_set(&[Key::Rsa]));
    assert_eq!(apply(&app, SEED, &[Key::Rsa]).await.assert_success(), "Nothing to change.\n");
}

#[actix_web::test]
async fn every_fault_of_its_providers_and_mappings_is_listed_with_its_line() {
    let app = TestApp::start().await;
    put_provider(&app.create_account("other").await, "Taken", json!({})).await.assert_status(201);
    let seed = SEED.replace("sso-{0}", "sso-{1}").replace("\nmapping = \"staff\"", "\nmapping = \"stuff\"");
    let seed = seed.replace("iamd-client", "i") + "\n[[accounts.identity_providers]]\nname = \"taken\"\n";

    let outcome = apply(&app, &seed, &[Key::Rsa]).await;

    let faults: Vec<_> = outcome.stderr.lines().filter_map(|line| line.strip_prefix("  line ")).collect();
    let expected = [
        "6: rules have a fault in rule 1, local entry 1: {1} is out of range",
        "14: mapping \"stuff\" is neither in the file nor in the account",
        "17: client_id must have 5 to 255 characters",
        "21: name is that of an identity provider of another account",
    ];
    assert_eq!(faults.len(), expected.len(), "{outcome:#?}");
    assert!(faults.iter().zip(expected).all(|(fault, start)| fault.starts_with(start)), "{outcome:#?}");
    app.admin().get(PROVIDER).await.assert_not_found();
}

#[actix_web::test]
async fn a_sandbox_returns_to_its_seeded_provider_and_takes_logins_with_its_clock_moved() {
    let folder = tempfile::tempdir().unwrap();
    write_files(folder.path(), SEED, &[Key::Rsa]);
    let builder =
        TestApp::builder().set("IAMD_SANDBOX", true).set("IAMD_SEED", folder.path().join("seed.toml").display());
    let app = builder.start().await;
    app.admin().delete(PROVIDER).await.assert_status(204);

    app.anonymous().request("POST", "/iamd/sandbox/reset").await.assert_status(204);
    app.anonymous().post("/iamd/sandbox/clock", json!({"advance_seconds": 86400})).await.assert_status(200);

    person(&app, "ines", &[]).await.get("/v3/users").await.assert_status(200);
    let xml = saml_answer(&app, "ines", UNSOLICITED).session_ends(app.now() + TimeDelta::hours(1)).signed(Key::Rsa);
    app.client_of(&post_saml(&app, UNSOLICITED, &xml).await).get("/v3/auth/domains").await.assert_status(200);
}
