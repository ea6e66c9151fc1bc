//! Whoever writes keys or rules can sign in as anyone, and whoever names groups decides what the rules give.

use serde_json::json;

use super::steps::*;
use crate::support::{
    HeldWrite, TestApp, allow, deny,
    identity_provider::{Key, key_set, metadata},
};

#[actix_web::test]
async fn the_actions_alone_read_everything_and_write_nothing() {
    let admin = federated_app().await.admin();
    let clerk = admin.member_with_policy("clerk", &[allow(&["iam:identityProviders:*"])]).await;
    let protocol = format!("{PROVIDER}/protocols/saml");

    for write in [
        put_provider(&clerk, "theirs", json!({})),
        set_enabled(&clerk, false),
        clerk.delete(PROVIDER),
        put_mapping(&clerk, "theirs", plain_rules()),
        set_rules(&clerk, plain_rules()),
        clerk.delete(MAPPING),
        put_protocol(&clerk, "saml", ""),
        clerk.patch(&protocol, json!({"protocol": {"mapping_id": ""}})),
        clerk.delete(&protocol),
        create_config(&clerk, config()),
        change_config(&clerk, json!({"signing_key": key_set(&[Key::OtherRsa])})),
        import_metadata(&clerk, &metadata(&[Key::OtherRsa])),
    ] {
        write.await.assert_forbidden().assert_mentions("Security Administrator");
    }
    for path in [PROVIDERS, PROVIDER, MAPPINGS, MAPPING, &protocol, CONFIG, METADATA] {
        clerk.get(path).await.assert_status(200);
    }
}

#[actix_web::test]
async fn a_deny_applies_to_a_security_administrator() {
    let admin = federated_app().await.admin();
    let second = admin.member_with_policy("second", &[deny(&["iam:identityProviders:updateMapping"])]).await;
    admin.join(&admin.find("groups", "admin").await, second.user()).await;

    set_rules(&second, plain_rules()).await.assert_forbidden().assert_mentions("denies");
    set_enabled(&second, false).await.assert_status(200);
}

#[actix_web::test]
async fn while_there_is_a_mapping_renaming_a_group_counts_as_giving_its_roles() {
    let admin = TestApp::start().await.admin();
    let desk = admin.member_with_policy("desk", &[allow(&["iam:groups:*"])]).await;
    let (strong, empty) = (admin.create_group("strong").await, admin.create_group("empty").await);
    admin.grant(&strong, &admin.find("roles", "secu_admin").await).await;
    let change = |group, fields| desk.patch(format!("/v3/groups/{group}"), json!({"group": fields}));
    change(&strong, json!({"name": "stronger"})).await.assert_status(200);

    put_mapping(&admin, "staff", plain_rules()).await.assert_status(201);

    change(&strong, json!({"name": "team-web"})).await.assert_forbidden();
    change(&strong, json!({"name": "Stronger", "description": "Still the same to a mapping"})).await.assert_status(200);
    change(&empty, json!({"name": "team-web"})).await.assert_status(200);
}

#[actix_web::test]
async fn a_key_is_not_added_by_an_administrator_who_is_dismissed_meanwhile() {
    let app = federated_app().await;
    let (admin, second) = (app.admin(), app.admin().second_admin("second").await);
    let membership = format!("/v3/groups/{}/users/{}", admin.find("groups", "admin").await, second.user());
    let write = change_config(&second, json!({"signing_key": key_set(&[Key::Rsa, Key::OtherRsa])}));

    let dismiss = async {
        admin.delete(membership).await.assert_status(204);
    };
    let reply = HeldWrite::of(&app, second.user()).await.stall(write, dismiss).await;

    reply.assert_forbidden();
    assert_eq!(admin.get(CONFIG).await["openid_connect_config"]["signing_key"], key_set(&[Key::Rsa]));
}
