use futures_util::future::join_all;
use serde_json::json;

use super::steps::*;
use crate::support::{TestApp, assert_includes, column, tally};

#[actix_web::test]
async fn a_provider_is_created_read_changed_listed_and_deleted() {
    let app = TestApp::start().await;
    let admin = app.admin();

    let created = put_provider(&admin, "acme", json!({"description": "Staff"})).await;

    let links = json!({"self": app.url(PROVIDER), "protocols": app.url(format!("{PROVIDER}/protocols"))});
    let expected = json!({
        "id": "acme", "sso_type": "virtual_user_sso", "description": "Staff", "enabled": false, "remote_ids": [],
        "warnings": [], "links": links,
    });
    assert_eq!(created.assert_status(201)["identity_provider"], expected);
    assert_eq!(admin.get(PROVIDER).await.json, created.json);
    assert_eq!(admin.patch(PROVIDER, created.json.clone()).await.assert_status(200).json, created.json);
    assert_eq!(admin.patch(PROVIDER, json!({"identity_provider": {}})).await.assert_status(200).json, created.json);
    let changed = set_enabled(&admin, true).await;
    assert_includes(&changed.assert_status(200)["identity_provider"], json!({"enabled": true, "description": "Staff"}));
    put_provider(&admin, "other", json!({})).await.assert_status(201);
    assert_eq!(column(&admin.get(PROVIDERS).await["identity_providers"], "id"), ["acme", "other"]);
    assert_eq!(column(&admin.get(format!("{PROVIDERS}?enabled=false")).await["identity_providers"], "id"), ["other"]);

    admin.delete(PROVIDER).await.assert_status(204);

    admin.get(PROVIDER).await.assert_not_found();
    let actions = column(&admin.events("target_id=acme").await, "action");
    assert_eq!(actions, ["identity_provider.delete", "identity_provider.update", "identity_provider.create"]);
}

#[actix_web::test]
async fn an_id_is_unique_across_accounts_whatever_its_case_and_another_account_sees_nothing() {
    let app = federated_app().await;
    let other = app.create_account("other").await;

    put_provider(&other, "ACME", json!({})).await.assert_error(409, "IAM.0005");
    put_provider(&app.admin(), "acme", json!({})).await.assert_error(409, "IAM.0005");

    for path in
        [PROVIDER, MAPPING, CONFIG, METADATA, &format!("{PROVIDER}/protocols"), &format!("{PROVIDER}/protocols/saml")]
    {
        other.get(path).await.assert_not_found();
    }
    set_enabled(&other, false).await.assert_not_found();
    change_config(&other, json!({"client_id": "theirs"})).await.assert_not_found();
    other.delete(PROVIDER).await.assert_not_found();
    assert_eq!(other.get(PROVIDERS).await["identity_providers"], json!([]));
    put_mapping(&other, "staff", plain_rules()).await.assert_status(201);
}

#[actix_web::test]
async fn bad_ids_and_fields_are_refused_by_name() {
    let admin = TestApp::start().await.admin();

    for id in [".hidden", "a%20b", "%C3%A9", &"x".repeat(65)] {
        put_provider(&admin, id, json!({})).await.assert_error(400, "IAM.0007").assert_mentions("id must");
    }
    for (field, value) in
        [("sso_type", json!("both")), ("description", json!("x".repeat(256))), ("remote_ids", json!(["a"]))]
    {
        put_provider(&admin, "acme", json!({field: value})).await.assert_error(400, "IAM.0007").assert_mentions(field);
    }
    admin.put(PROVIDER, json!({})).await.assert_error(400, "1100");
    put_provider(&admin, &"x".repeat(64), json!({})).await.assert_status(201);
}

#[actix_web::test]
async fn one_provider_is_for_the_accounts_users_and_its_type_is_fixed() {
    let admin = TestApp::start().await.admin();
    put_provider(&admin, "acme", json!({"sso_type": "iam_user_sso"})).await.assert_status(201);

    put_provider(&admin, "second", json!({"sso_type": "iam_user_sso"})).await.assert_error(409, "IAM.0005");
    let change = json!({"identity_provider": {"sso_type": "virtual_user_sso"}});
    admin.patch(PROVIDER, change).await.assert_error(400, "IAM.0007").assert_mentions("fixed");
}

#[actix_web::test]
async fn the_limits_on_providers_and_mappings_are_exact_under_concurrency() {
    let app = TestApp::builder().parallel().start().await;
    let admin = app.admin();
    app.sql(
        "INSERT INTO identity_providers SELECT id, gen_random_uuid(), 'p' || n, 'p' || n, 'virtual_user_sso', '', false, 0
         FROM accounts, generate_series(1, 98) n;
         INSERT INTO mappings SELECT id, 'm' || n, '[]' FROM accounts, generate_series(1, 198) n",
    )
    .await;

    let providers = join_all((0..6).map(|n| put_provider(&admin, &format!("new{n}"), json!({})).into_future())).await;
    let mappings = join_all((0..6).map(|n| put_mapping(&admin, &format!("new{n}"), plain_rules()).into_future())).await;

    assert_eq!([tally(&providers), tally(&mappings)], ["2 × 201, 4 × 400 IAM.0007"; 2]);
    let quotas = admin.get(format!("/v3.0/OS-QUOTA/domains/{}?type=idp", admin.account())).await;
    assert_includes(&quotas["quotas"]["resources"], json!([{"type": "idp", "used": 100, "quota": 100}]));
}

#[actix_web::test]
async fn terraform_applies_destroys_and_applies_again_though_it_never_deletes_its_mapping() {
    let admin = TestApp::start().await.admin();

    for _ in 0..2 {
        put_mapping(&admin, "mapping_acme", plain_rules()).await.assert_status(201);
        add_provider(&admin, "virtual_user_sso", "mapping_acme").await;
        admin.delete(PROVIDER).await.assert_status(204);
    }

    assert_eq!(admin.get(MAPPINGS).await["mappings"], json!([]));
    let actions = column(&admin.events("limit=4").await, "action");
    assert_eq!(actions, ["mapping.delete", "identity_provider.delete", "protocol.delete", "protocol.delete"]);
}

#[actix_web::test]
async fn deleting_a_provider_keeps_a_mapping_that_is_not_its_own_or_that_another_uses() {
    let admin = federated_app().await.admin();
    put_mapping(&admin, "mapping_acme", plain_rules()).await.assert_status(201);
    let shared = json!({"protocol": {"mapping_id": "mapping_acme"}});
    admin.patch(format!("{PROVIDER}/protocols/saml"), shared.clone()).await.assert_status(200);
    put_provider(&admin, "other", json!({})).await.assert_status(201);
    admin.put(format!("{PROVIDERS}/other/protocols/oidc"), shared).await.assert_status(201);

    admin.delete(PROVIDER).await.assert_status(204);

    assert_eq!(column(&admin.get(MAPPINGS).await["mappings"], "id"), ["mapping_acme", "staff"]);
}
