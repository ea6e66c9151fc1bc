//! What one statement does for many requests, and what a node keeps between them.

use futures_util::future::join_all;
use serde_json::json;

use crate::{
    federation::steps::{federated_app, person},
    support::{ACCOUNT, Client, Entity, Relay, Request, Scheme, TestApp, allow},
};

const USERS: &str = "/v3.0/OS-USER/users";

fn read(caller: &Client, user: &Entity) -> Request {
    caller.get(format!("{USERS}/{user}"))
}

#[actix_web::test]
async fn a_read_takes_one_round_trip_and_a_modify_two_with_any_credential() {
    let app = federated_app().await;
    let owner = app.admin();
    let role = owner.create_role("desk", &[allow(&["iam:users:getUser", "iam:users:updateUser"])]).await;
    let desk = owner.member_with_role("desk", &role).await;
    let agency = owner.create_agency("ops", ACCOUNT).await;
    owner.grant_at(owner.agency_grant(&agency, &role)).await;
    let callers = [
        ("the owner", owner.clone()),
        ("a help desk", desk.clone()),
        ("an access key", desk.with_key(&owner.create_key(desk.user()).await, Scheme::Huawei)),
        ("a temporary key", desk.temporary_key(json!(null)).await),
        ("an agency", owner.assume(ACCOUNT, "ops").await),
        ("a virtual user", person(&app, "omar", &["admin"]).await),
    ];
    let ines = owner.create_user(json!({"name": "ines"})).await;
    let relay = Relay::beside(&app).await;

    for (kind, caller) in callers {
        let caller = caller.at(&relay.node);
        let change = |attempt| json!({"description": format!("{kind} {attempt}")});
        let keystone = format!("/v3/users/{ines}");
        let trips = [
            relay.round_trips(|_| read(&caller, &ines)).await,
            relay.round_trips(|_| caller.get(&keystone)).await,
            relay.round_trips(|attempt| caller.update_user(&ines, change(attempt))).await,
            relay.round_trips(|attempt| caller.patch(&keystone, json!({"user": change(attempt)}))).await,
        ];
        assert_eq!(trips, [1, 1, 2, 2], "{kind}");
    }
    assert_eq!(relay.round_trips(|_| owner.at(&relay.node).validate(desk.token())).await, 1);
}

#[actix_web::test]
async fn requests_in_one_batch_each_get_their_own_user_and_none_of_another_account() {
    let app = TestApp::start().await;
    let owners = [app.admin(), app.create_account("other").await];
    let mut users = Vec::new();
    for (account, owner) in owners.iter().enumerate() {
        for name in ["ines", "omar", "mira"].map(|name| format!("{name}{account}")) {
            users.push((account, owner.create_user(json!({"name": name})).await, name));
        }
    }
    let asked: Vec<_> = users.iter().cycle().take(24).flat_map(|user| [(0, user), (1, user)]).collect();

    let replies = join_all(asked.iter().map(|(asker, (_, user, _))| read(&owners[*asker], user).into_future())).await;

    for ((asker, (account, _, name)), reply) in asked.into_iter().zip(replies) {
        if asker == *account {
            assert_eq!(reply.assert_status(200)["user"]["name"], *name);
        } else {
            reply.assert_not_found();
        }
    }
}

#[actix_web::test]
async fn a_user_reads_the_same_with_the_credential_as_on_their_own() {
    let admin = TestApp::start().await.admin();
    let fields = json!({
        "name": "ines", "password": "First-Passw0rd", "email": "ines@example.org", "areacode": "0049",
        "phone": "15550100", "xuser_type": "TenantIdp", "xuser_id": "staff-1", "description": "{\"a\\b\", NULL}",
        "access_mode": "programmatic", "pwd_status": false
    });
    let ines = admin.create_user(fields).await;
    admin.update_user(&ines, json!({"password": "Second-Passw0rd"})).await.assert_status(200);

    // Nothing is read ahead for a path that is not in its plain form.
    let (ahead, alone) = (read(&admin, &ines).await, admin.get(format!("{USERS}/{ines}/")).await);

    assert_eq!(ahead.assert_status(200)["user"], alone.assert_status(200)["user"]);
    assert_eq!(ahead["user"]["description"], "{\"a\\b\", NULL}");
}

#[actix_web::test]
async fn a_change_to_an_account_holds_at_once_on_a_node_that_has_kept_it() {
    let app = TestApp::start().await;
    let elsewhere = app.admin().at(&app.another_node().start_without_login().await);
    let expiry = async || elsewhere.read_self().await.assert_status(200)["user"]["password_expires_at"].clone();
    assert!(expiry().await.is_null());

    app.admin().set_password_policy(json!({"password_validity_period": 30})).await;
    assert!(expiry().await.is_string());

    app.sql("UPDATE accounts SET suspended_at = now()").await;
    elsewhere.read_self().await.assert_status(401);
    app.sql("UPDATE accounts SET suspended_at = NULL").await;
    elsewhere.read_self().await.assert_status(200);
}
