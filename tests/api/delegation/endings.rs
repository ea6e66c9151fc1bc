//! A credential ends with its source: at once, for good, on every node, and also if it is in flight.

use serde_json::json;

use super::{AGENCIES, Scene, assume_role, revoke};
use crate::support::{Client, HeldWrite, Key, Request, Scheme};

/// All that can be made from one credential of `ines`: the two that are her own first.
async fn chain(source: &Client) -> [Client; 5] {
    let own_key = source.temporary_key(json!(null)).await;
    let agency_token = own_key.assume("default", "ops").await;
    let key_of_token = agency_token.temporary_key(json!(null)).await;
    let agency_key = source.with_temporary_key(&source.try_temporary_key(assume_role("default", "ops")).await);
    [source.clone(), own_key, agency_token, key_of_token, agency_key]
}

async fn statuses(clients: &[Client]) -> Vec<u16> {
    let mut statuses = Vec::new();
    for client in clients {
        statuses.push(client.read_account().await.status);
    }
    statuses
}

async fn succeed(request: Request) {
    let reply = request.await;
    assert!(reply.status < 300, "{reply}");
}

fn set_status(admin: &Client, key: &Key, status: &str) -> Request {
    admin.put(key.path(), json!({"credential": {"status": status}}))
}

#[actix_web::test]
async fn revoking_a_token_ends_all_that_came_from_it_on_every_node() {
    let scene = Scene::lending(&["obs:*:*"]).await;
    let other_node = scene.app.another_node().start_without_login().await;
    let clients = chain(&scene.ines).await.map(|client| client.at(&other_node));
    assert_eq!(statuses(&clients).await, [200; 5]);

    succeed(revoke(&scene.owner, clients[2].token())).await;
    assert_eq!(statuses(&clients).await, [200, 200, 401, 401, 200]);

    succeed(revoke(&scene.ines, scene.ines.token())).await;
    assert_eq!(statuses(&clients).await, [401; 5]);
}

#[actix_web::test]
async fn nothing_comes_back_with_a_key_a_trust_or_a_user() {
    let Scene { owner, partner, ines, agency, .. } = Scene::lending(&["obs:*:*"]).await;
    let key = partner.create_key(ines.user()).await;
    let signer = ines.with_key(&key, Scheme::Huawei);
    let trust = |name| owner.update_agency(&agency, json!({"trust_domain_name": name}));
    let change = |fields| partner.update_user(ines.user(), fields);

    for (there_and_back, expected) in [
        ([set_status(&partner, &key, "inactive"), set_status(&partner, &key, "active")], [200, 401, 401, 401, 401]),
        ([trust("default"), trust("partner")], [200, 200, 401, 401, 401]),
        ([change(json!({"enabled": false})), change(json!({"enabled": true}))], [200, 401, 401, 401, 401]),
        (
            [change(json!({"access_mode": "console"})), change(json!({"access_mode": "default"}))],
            [200, 401, 401, 401, 401],
        ),
        ([change(json!({"password": "Second-Passw0rd"})), change(json!({}))], [200, 401, 401, 401, 401]),
        (
            [
                owner.delete(format!("{AGENCIES}/{agency}")),
                owner.try_create_agency(json!({"name": "ops", "trust_domain_name": "partner"})),
            ],
            [200, 200, 401, 401, 401],
        ),
        ([partner.delete(key.path()), change(json!({}))], [401; 5]),
    ] {
        let clients = chain(&signer).await;
        let first = there_and_back[0].path.clone();
        for request in there_and_back {
            succeed(request).await;
        }
        assert_eq!(statuses(&clients).await, expected, "{first}");
    }
}

#[actix_web::test]
async fn the_right_to_assume_is_read_at_each_request() {
    let scene = Scene::lending(&["obs:*:*"]).await;
    let clients = chain(&scene.ines).await;

    scene.take_agent_operator().await;

    assert_eq!(statuses(&clients).await, [200, 200, 403, 403, 403]);
    scene.owner.validate(clients[2].token()).await.assert_not_found();
}

#[actix_web::test]
async fn suspending_either_account_stops_an_agencys_credentials() {
    let scene = Scene::lending(&["obs:*:*"]).await;
    let clients = chain(&scene.ines).await;

    for (account, expected) in [("default", [200, 200, 401, 401, 401]), ("partner", [401; 5])] {
        scene.app.command(&["account", "suspend", account]).await.assert_success();
        assert_eq!(statuses(&clients).await, expected);
        scene.app.command(&["account", "resume", account]).await.assert_success();
    }
}

#[actix_web::test]
async fn an_agencys_write_in_flight_outlives_no_revocation_in_either_account() {
    for way in 0..6 {
        let scene = Scene::lending(&["iam:groups:*"]).await;
        let Scene { owner, ines, agency, role, .. } = &scene;
        let assumed = scene.assumed().await;
        let key = assumed.temporary_key(json!(null)).await;
        let revocation = async {
            match way {
                0 => succeed(revoke(ines, ines.token())).await,
                1 => succeed(revoke(owner, assumed.token())).await,
                2 => succeed(owner.update_agency(agency, json!({"trust_domain_name": "default"}))).await,
                3 => succeed(owner.delete(format!("{AGENCIES}/{agency}"))).await,
                4 => succeed(owner.delete(owner.agency_grant(agency, role))).await,
                _ => scene.take_agent_operator().await,
            }
        };

        let write = key.post("/v3/groups", json!({"group": {"name": "late"}}));
        let reply = HeldWrite::of(&scene.app, agency).await.stall(write, revocation).await;

        reply.assert_status(if way < 4 { 401 } else { 403 });
        assert_eq!(owner.get("/v3/groups").await.names("groups"), ["admin"], "{way}");
    }
}

/// The modify call is one statement, so it is held before that statement starts.
#[actix_web::test]
async fn nor_does_its_plain_modify_outlive_one_in_the_account_that_it_came_from() {
    let scene = Scene::lending(&["iam:users:*"]).await;
    let (assumed, user) = (scene.assumed().await, scene.owner.create_user(json!({"name": "omar"})).await);
    assumed.update_user(&user, json!({"description": "early"})).await.assert_status(200);
    let mut holder = scene.app.connect().await;
    sqlx::raw_sql("BEGIN; LOCK audit_assumers, audit_events").execute(&mut holder).await.unwrap();

    let revocation = async {
        scene
            .app
            .wait_until(
                "EXISTS (SELECT FROM pg_stat_activity WHERE datname = current_database() AND wait_event_type = 'Lock')",
            )
            .await;
        let end = format!("UPDATE users SET token_epoch = 0 WHERE id = '{}'; COMMIT", scene.ines.user());
        sqlx::raw_sql(sqlx::AssertSqlSafe(end)).execute(&mut holder).await.unwrap();
    };
    let (reply, ()) =
        tokio::join!(assumed.update_user(&user, json!({"description": "late"})).into_future(), revocation);

    reply.assert_unauthenticated();
    assert_eq!(scene.owner.show_user(&user).await["description"], "early");
}

#[actix_web::test]
async fn a_credential_that_is_being_issued_does_not_outlive_its_source() {
    let Scene { owner, partner, ines, agency, app, .. } = Scene::lending(&["obs:*:*"]).await;
    let key = partner.create_key(ines.user()).await;
    let signer = ines.with_key(&key, Scheme::Huawei);
    let hold = async || HeldWrite::of(&app, ines.user()).await;

    let change_of_trust = async {
        for name in ["default", "partner"] {
            succeed(owner.update_agency(&agency, json!({"trust_domain_name": name}))).await;
        }
    };
    let login = hold().await.stall(ines.try_assume("default", "ops"), change_of_trust).await;
    app.client_of(&login).read_account().await.assert_unauthenticated();

    let there_and_back = async {
        for status in ["inactive", "active"] {
            succeed(set_status(&partner, &key, status)).await;
        }
    };
    let issue = hold().await.stall(signer.try_temporary_key(json!({"methods": ["token"]})), there_and_back).await;
    ines.with_temporary_key(&issue).read_account().await.assert_status(401);

    let revocation = succeed(revoke(&partner, ines.token()));
    hold().await.stall(ines.try_assume("default", "ops"), revocation).await.assert_unauthenticated();
}
