//! What a virtual user can make from a federated token.

use serde_json::json;

use super::assume_role;
use crate::{
    federation::steps::{federated_app, id_token, log_in, person},
    support::allow,
};

#[actix_web::test]
async fn an_unscoped_token_gets_a_key_and_assumes_nothing() {
    let app = federated_app().await;
    app.admin().create_agency("ops", "default").await;
    let unscoped = app.client_of(&log_in(&app, &id_token(&app, "ines", &["admin"]), json!(null)).await);

    unscoped.try_assume("default", "ops").await.assert_forbidden();
    unscoped.try_temporary_key(assume_role("default", "ops")).await.assert_forbidden();
    unscoped.temporary_key(json!(null)).await.get("/v3/users").await.assert_status(200);
}

#[actix_web::test]
async fn signing_one_virtual_user_out_ends_all_that_they_have_made() {
    let app = federated_app().await;
    let owner = app.admin();
    owner.create_agency("ops", "default").await;
    let (ines, omar) = (person(&app, "ines", &["admin"]).await, person(&app, "omar", &[]).await);
    let made = [ines.temporary_key(json!(null)).await, ines.assume("default", "ops").await, ines.clone()];
    let help_desk = owner.member_with_policy("desk", &[allow(&["iam:tokens:revoke"])]).await;
    let path = format!("/iamd/users/{}/revoke-tokens", ines.user());
    help_desk.request("POST", &path).await.assert_forbidden();
    for client in &made {
        client.read_account().await.assert_status(200);
    }

    owner.request("POST", &path).await.assert_status(204);

    for client in &made {
        client.read_account().await.assert_status(401);
    }
    omar.read_account().await.assert_status(200);
    assert_eq!(owner.events("action=user.revoke_tokens").await[0]["target"]["name"], "ines");
}
