//! Who may assume an agency, and what its token is.

use chrono::TimeDelta;
use serde_json::{Value, json};

use super::{Scene, assume_role, revoke};
use crate::support::{Scheme, TestApp, allow, assert_includes, column, deny, policy};

fn allow_uri(action: &str, uri: &str) -> Value {
    json!({"Effect": "Allow", "Action": [action], "Resource": {"uri": [format!("/iam/agencies/{uri}")]}})
}

#[actix_web::test]
async fn the_token_is_the_agencys_and_has_only_its_roles() {
    let Scene { owner, partner, ines, agency, role, app } = Scene::lending(&["iam:users:listUsers"]).await;

    let login = partner.try_assume("DEFAULT", "OPS").await;

    let (account, home) = (owner.account(), partner.account());
    assert_includes(
        &login.assert_status(201)["token"],
        json!({
            "methods": ["assume_role"],
            "user": {"id": agency.id, "name": "default/ops", "domain": {"id": account.id, "name": "default"}, "password_expires_at": null},
            "assumed_by": {"user": {
                "id": partner.user().id, "name": partner.user().name, "password_expires_at": null,
                "domain": {"id": home.id, "name": "partner"}
            }},
            "roles": [{"id": role.id, "name": role.name}],
        }),
    );
    let assumed = app.client_of(&login);
    assert_eq!(assumed.get("/v3/users").await.names("users"), ["admin"]);
    assumed.get("/v3/groups").await.assert_forbidden();
    assert_eq!(owner.validate(assumed.token()).await["token"], login["token"]);
    partner.validate(assumed.token()).await.assert_not_found();
    assumed.validate(assumed.token()).await.assert_status(200);
    ines.assume("default", "ops").await.validate(assumed.token()).await.assert_forbidden();

    owner.delete(owner.agency_grant(&agency, &role)).await.assert_status(204);
    assumed.get("/v3/users").await.assert_forbidden();
    for path in ["/v3/domains", "/v3/projects", "/v3/auth/projects", "/v3/auth/catalog"] {
        assumed.get(path).await.assert_status(200);
    }
    revoke(&owner, assumed.token()).await.assert_status(204);
    assumed.read_account().await.assert_unauthenticated();
}

#[actix_web::test]
async fn a_signature_and_the_go_sdks_spelling_assume_too_and_the_scope_goes_by_the_agencys_roles() {
    let Scene { owner, partner, ines, agency, role, .. } = Scene::lending(&["obs:*:*"]).await;
    let signer = ines.with_key(&partner.create_key(ines.user()).await, Scheme::Go);
    let identity =
        json!({"methods": ["assume_role"], "assume_role": {"domain_id": owner.account().id, "xrole_name": "ops"}});
    let log_in = |scope| signer.post("/v3/auth/tokens", json!({"auth": {"identity": identity, "scope": scope}}));
    let project = owner.find("projects", "eu-de").await;

    log_in(json!({"project": {"name": "eu-de"}})).await.assert_forbidden();
    log_in(json!({"domain": {"name": "partner"}})).await.assert_not_found();
    owner.grant_at(&owner.agency_grants(&agency, &role, &project)[1]).await;

    assert_eq!(log_in(json!({"project": {"name": "eu-de"}})).await["token"]["project"]["id"], project.id);
    owner.app.anonymous().try_assume("default", "ops").await.assert_unauthenticated();
}

#[actix_web::test]
async fn a_stranger_cannot_tell_an_agency_from_none() {
    let Scene { owner, ines, app, .. } = Scene::lending(&["obs:*:*"]).await;
    let third = app.create_account("third").await;
    owner.create_agency("evs", "op_svc_evs").await;
    let trail = owner.events("").await;

    for (caller, account, agency) in
        [(&third, "default", "ops"), (&ines, "default", "none"), (&ines, "nowhere", "ops"), (&ines, "default", "evs")]
    {
        let reply = caller.try_assume(account, agency).await;
        assert_eq!(reply.assert_not_found()["error_msg"], format!("Could not find agency: {account}/{agency}."));
    }

    assert_eq!(owner.events("").await, trail);
    assert_eq!(column(&third.events("action=agency.assume").await, "failure"), ["not_found"]);
}

#[actix_web::test]
async fn the_right_to_assume_can_name_agencies_and_a_deny_of_either_spelling_wins() {
    let Scene { partner, agency, .. } = Scene::lending(&["obs:*:*"]).await;
    let (tokens, agencies) = ("iam:tokens:assume", "iam:agencies:assume");
    let deny_uri = |uri: &str| json!({"Effect": "Deny", "Action": [agencies], "Resource": {"uri": [uri]}});
    let only_with_mfa =
        json!({"Effect": "Allow", "Action": [tokens], "Condition": {"Bool": {"g:MFAPresent": ["true"]}}});

    for (index, (statements, status)) in [
        (vec![allow(&["iam:users:*"])], 403),
        (vec![allow(&[tokens])], 201),
        (vec![allow(&[agencies])], 201),
        (vec![allow_uri(agencies, &agency.id)], 201),
        (vec![allow_uri(tokens, "O*")], 201),
        (vec![allow_uri(tokens, "other")], 403),
        (vec![allow_uri(tokens, &partner.account().id)], 403),
        (vec![allow(&[tokens]), deny(&[agencies])], 403),
        (vec![allow(&[tokens]), deny_uri("/iam/agencies/ops")], 403),
        (vec![allow(&[tokens]), deny_uri("/iam/agencies/other")], 201),
        (vec![allow(&[tokens]), deny_uri("/something/else")], 403),
        (vec![only_with_mfa], 403),
    ]
    .into_iter()
    .enumerate()
    {
        let user = partner.member_with_policy(&format!("u{index}"), &statements).await;
        assert_eq!(user.try_assume("default", "ops").await.status, status, "{statements:?}");
    }
}

#[actix_web::test]
async fn an_allow_for_named_agencies_is_not_handed_out_past_a_deny() {
    let Scene { partner, .. } = Scene::lending(&["obs:*:*"]).await;
    let named = partner.create_role("named", &[allow_uri("iam:tokens:assume", "ops")]).await;
    let clerk = partner.member_with_policy("clerk", &[allow(&["iam:permissions:*"])]).await;
    let (clerks, others) = (partner.find("groups", "clerk").await, partner.create_group("others").await);
    partner.grant(&clerks, &named).await;
    clerk.grant(&others, &named).await;

    partner.grant(&clerks, &partner.create_role("no", &[deny(&["iam:agencies:assume"])]).await).await;

    clerk.try_join(&others, clerk.user()).await.assert_forbidden();
}

#[actix_web::test]
async fn there_is_no_chaining_and_no_restriction_is_ignored() {
    let scene = Scene::lending(&["iam:*:*"]).await;
    scene.owner.create_agency("next", "default").await;
    let assumed = scene.assumed().await;

    assumed.try_assume("default", "next").await.assert_forbidden();
    assumed.try_temporary_key(assume_role("default", "next")).await.assert_forbidden();
    assumed.rescope(json!(null)).await.assert_forbidden();
    let narrowed = scene.ines.temporary_key(policy(&[allow(&["iam:*:*"])])).await;
    narrowed.try_assume("default", "ops").await.assert_forbidden();

    let (mut with_policy, mut restricted) = (assume_role("default", "ops"), assume_role("default", "ops"));
    with_policy["policy"] = policy(&[allow(&["obs:*:*"])]);
    restricted["assume_role"]["restrict"] = json!({"roles": ["readonly"]});
    let rescoping = json!({"methods": ["token"], "token": {"id": scene.ines.token()}, "policy": with_policy["policy"]});
    for identity in [with_policy, restricted, rescoping] {
        scene.ines.post("/v3/auth/tokens", json!({"auth": {"identity": identity}})).await.assert_error(400, "IAM.0007");
    }
}

#[actix_web::test]
async fn a_token_ends_with_its_agencys_time_and_an_expired_agency_can_be_renewed() {
    let Scene { owner, partner, ines, agency, app, .. } = Scene::lending(&["obs:*:*"]).await;
    let keys = (owner.create_key(owner.user()).await, partner.create_key(ines.user()).await);
    let (owner, ines) = (owner.with_key(&keys.0, Scheme::Huawei), ines.with_key(&keys.1, Scheme::Huawei));
    let expiry = owner.update_agency(&agency, json!({"duration": "ONEDAY"})).await["agency"]["expire_time"].clone();
    app.advance(TimeDelta::hours(23));

    let login = ines.try_assume("default", "ops").await;
    assert_eq!(login["token"]["expires_at"], format!("{}Z", expiry.as_str().unwrap()));
    app.advance(TimeDelta::hours(1));

    ines.try_assume("default", "ops").await.assert_forbidden().assert_mentions("expired");
    owner.update_agency(&agency, json!({"duration": "ONEDAY"})).await.assert_status(200);
    ines.try_assume("default", "ops").await.assert_status(201);
    app.client_of(&login).read_account().await.assert_unauthenticated();
}

#[actix_web::test]
async fn both_accounts_trails_show_the_assumption_and_the_agencys_shows_who_acted() {
    let scene = Scene::lending(&["iam:groups:*"]).await;
    let Scene { owner, partner, ines, agency, .. } = &scene;
    let assumed = scene.assumed().await;
    assumed.create_group("by token").await;
    let issue = assumed.try_temporary_key(json!({"methods": ["token"]})).await;
    assumed.with_temporary_key(&issue).create_group("by key").await;

    let trail = owner.events(&format!("actor_id={}", ines.user())).await;

    assert_eq!(column(&trail, "action"), ["group.create", "temporary_key.create", "group.create", "agency.assume"]);
    assert_eq!(owner.events(&format!("actor_id={agency}")).await, trail);
    let assumed_by = json!({"id": ines.user().id, "name": "ines", "account_id": partner.account().id});
    let mut actor = json!({"type": "agency", "id": agency.id, "name": "ops", "assumed_by": assumed_by});
    assert_eq!(trail[2]["actor"], actor);
    actor["access"] = issue["credential"]["access"].clone();
    assert_eq!(trail[0]["actor"], actor);
    let about_the_group = format!("actor_id={}&target_id={}", ines.user(), trail[0]["target"]["id"].as_str().unwrap());
    assert_eq!(owner.events(&about_the_group).await, json!([trail[0]]));
    let at_home = partner.events("action=agency.assume").await;
    assert_eq!(at_home[0]["actor"], json!({"type": "user", "id": ines.user().id, "name": "ines"}));
}

#[actix_web::test]
async fn an_agencys_credential_must_pass_both_accounts_address_lists() {
    let app = TestApp::builder().set("IAMD_SERVER__TRUSTED_PROXIES", "127.0.0.1").start().await;
    let scene = Scene::in_app(app, &["obs:*:*"]).await;
    let assumed = scene.assumed().await;
    for (admin, open) in [(&scene.owner, "192.0.2.0/25"), (&scene.partner, "192.0.2.64-192.0.2.200")] {
        let entries = ["127.0.0.1", open].map(|address| json!({"address_netmask": address}));
        let list = json!({"api_acl_policy": {"allow_address_netmasks": entries}});
        admin.put(admin.policy_path("api-acl"), list).await.assert_status(200);
    }

    for (address, status) in [("192.0.2.1", 403), ("192.0.2.100", 200), ("192.0.2.200", 403)] {
        assumed.read_account().header("X-Forwarded-For", address).await.assert_status(status);
        let login = scene.ines.try_assume("default", "ops").header("X-Forwarded-For", address).await;
        assert_eq!(login.status < 300, status == 200, "{login}");
    }
}
