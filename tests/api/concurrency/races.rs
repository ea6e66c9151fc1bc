//! Requests at the same time, spread over two nodes.

use std::collections::HashSet;

use futures_util::future::join_all;
use serde_json::{Value, json};

use crate::support::{
    Client, Entity, HeldRow, PASSWORD, Reply, Request, TestApp, allow, assert_includes, column, password_login, policy,
    tally,
};

struct Nodes([Client; 2]);

impl Nodes {
    async fn start() -> Self {
        let app = TestApp::builder().parallel().start().await;
        Self([app.admin(), app.admin().at(&app.another_node().start_without_login().await)])
    }

    fn admin(&self) -> &Client {
        &self.0[0]
    }

    async fn race(&self, count: usize, request: impl Fn(&Client, usize) -> Request) -> Vec<Reply> {
        join_all((0..count).map(|number| request(&self.0[number % 2], number).into_future())).await
    }

    async fn logins(&self, count: usize, password: &str) -> Vec<Reply> {
        join_all((0..count).map(|number| self.0[number % 2].app.try_login("ines", password))).await
    }
}

#[actix_web::test]
async fn changes_to_different_fields_of_one_user_all_survive() {
    let nodes = Nodes::start().await;
    let user = nodes.admin().create_user(json!({"name": "ines"})).await;

    for round in 0..5 {
        let password = format!("Password-{round}");
        let changes = [
            json!({"name": format!("ines{round}")}),
            json!({"email": format!("{round}@example.org")}),
            json!({"description": format!("round {round}")}),
            json!({"areacode": "49", "phone": format!("{round}")}),
            json!({"xuser_type": "TenantIdp", "xuser_id": format!("{round}")}),
            json!({"pwd_status": round % 2 == 0}),
            json!({"password": password}),
        ];

        let replies = nodes.race(7, |admin, number| admin.update_user(&user, changes[number].clone())).await;

        assert_eq!(tally(&replies), "7 × 200");
        let after = nodes.admin().show_user(&user).await;
        changes[..6].iter().for_each(|change| assert_includes(&after, change.clone()));
        nodes.admin().app.login(&format!("ines{round}"), &password).await;
    }
}

#[actix_web::test]
async fn the_audit_trail_of_a_contested_field_is_one_unbroken_chain() {
    let nodes = Nodes::start().await;
    let user = nodes.admin().create_user(json!({"name": "ines"})).await;

    let replies = nodes.race(20, |admin, n| admin.update_user(&user, json!({"description": n.to_string()}))).await;

    assert_eq!(tally(&replies), "20 × 200");
    let events = nodes.admin().events("action=user.update").await;
    let steps: Vec<&Value> = events.as_array().unwrap().iter().map(|event| &event["changes"]["description"]).collect();
    assert_eq!((steps.len(), &steps[19]["old"]), (20, &json!("")));
    assert!(steps.is_sorted_by(|newer, older| newer["old"] == older["new"]), "{events}");
    assert_eq!(nodes.admin().show_user(&user).await["description"], steps[0]["new"]);
}

#[actix_web::test]
async fn each_unique_value_goes_to_one_of_the_users_that_race_for_it() {
    let nodes = Nodes::start().await;
    let created = nodes.race(8, |admin, number| admin.try_create_user(json!({"name": format!("u{number}")}))).await;
    let users: Vec<Entity> = created.iter().map(|reply| Entity::of(&reply["user"])).collect();

    for (change, code) in [
        (json!({"name": "prize"}), "1109"),
        (json!({"email": "prize@example.org"}), "1110"),
        (json!({"areacode": "49", "phone": "1"}), "1111"),
        (json!({"xuser_type": "TenantIdp", "xuser_id": "1"}), "1113"),
    ] {
        let replies = nodes.race(8, |admin, number| admin.update_user(&users[number], change.clone())).await;
        assert_eq!(tally(&replies), format!("1 × 200, 7 × 400 {code}"));
    }
}

#[actix_web::test]
async fn the_user_quota_is_exact() {
    let nodes = Nodes::start().await;
    nodes.admin().app.command(&["account", "set", "default", "--user-quota", "6"]).await.assert_success();

    let replies = nodes.race(20, |admin, number| admin.try_create_user(json!({"name": format!("u{number}")}))).await;

    assert_eq!(tally(&replies), "5 × 201, 15 × 400 1115");
    assert_eq!(nodes.admin().get("/v3/users").await.names("users").len(), 6);
}

#[actix_web::test]
async fn parallel_right_logins_all_succeed_and_parallel_guesses_get_no_extra_tries() {
    let nodes = Nodes::start().await;
    nodes.admin().member("ines").await;

    assert_eq!(tally(&nodes.logins(30, PASSWORD).await), "30 × 201");
    assert_eq!(tally(&nodes.logins(30, "Wrong-1").await), "25 × 401 IAM.0061, 5 × 401 IAM.0062");
}

#[actix_web::test]
async fn one_of_the_changes_from_the_same_original_password_wins() {
    let nodes = Nodes::start().await;
    let user = nodes.admin().create_user(json!({"name": "ines", "password": PASSWORD})).await;

    let change =
        |node: &Client, number| node.app.anonymous().change_password(&user, PASSWORD, &format!("Password-{number}"));
    let replies = nodes.race(4, change).await;

    let winners: Vec<_> = (0..4).filter(|number| replies[*number].status == 204).collect();
    assert_eq!(winners.len(), 1, "{}", tally(&replies));
    assert!(replies.iter().all(|reply| [204, 401, 409].contains(&reply.status)), "{}", tally(&replies));
    nodes.admin().app.login("ines", &format!("Password-{}", winners[0])).await;
}

#[actix_web::test]
async fn a_login_in_flight_gets_no_working_token_past_a_reset_or_a_disable() {
    let app = TestApp::start().await;
    // This node also wants to rehash the old password.
    let stronger = app.another_node().set("IAMD_PASSWORDS__ARGON2_PASSES", 2).start_without_login().await;

    for (name, change) in [("reset", json!({"password": "Second-Passw0rd"})), ("disabled", json!({"enabled": false}))] {
        let user = app.admin().create_user(json!({"name": name, "password": PASSWORD})).await;
        let login = stronger.anonymous().post("/v3/auth/tokens", password_login("default", name, PASSWORD));

        let row = HeldRow::of(&app, &user).await;
        let (change, login) = row.interleave(app.admin().update_user(&user, change), login).await;

        change.assert_status(200);
        match login.status {
            201 => app.client_of(&login).read_self().await.assert_unauthenticated().status,
            401 | 403 => login.status,
            _ => panic!("{login}"),
        };
    }
    app.try_login("reset", PASSWORD).await.assert_error(401, "IAM.0062");
    app.login("reset", "Second-Passw0rd").await;
}

#[actix_web::test]
async fn a_password_change_in_flight_does_not_undo_a_reset() {
    let app = TestApp::start().await;
    let user = app.admin().create_user(json!({"name": "ines", "password": PASSWORD})).await;
    let reset = app.admin().update_user(&user, json!({"password": "Reset-Passw0rd"}));
    let change = app.anonymous().change_password(&user, PASSWORD, "Stolen-Passw0rd");

    let (reset, change) = HeldRow::of(&app, &user).await.interleave(reset, change).await;

    reset.assert_status(200);
    assert!([401, 409].contains(&change.status), "{change}");
    app.login("ines", "Reset-Passw0rd").await;
}

#[actix_web::test]
async fn a_user_gets_two_keys_however_many_are_asked_for_at_once() {
    let nodes = Nodes::start().await;
    let user = nodes.admin().create_user(json!({"name": "ines"})).await;

    let replies = nodes.race(10, |admin, _| admin.try_create_key(&user)).await;

    assert_eq!(tally(&replies), "2 × 201, 8 × 400 IAM.0007");
}

#[actix_web::test]
async fn group_names_and_the_numbers_of_custom_policies_stay_unique() {
    let nodes = Nodes::start().await;
    let document = policy(&[allow(&["obs:*:*"])]);

    let groups = nodes.race(10, |admin, _| admin.post("/v3/groups", json!({"group": {"name": "staff"}}))).await;
    let roles = nodes.race(10, |admin, number| admin.try_create_role(&format!("r{number}"), document.clone())).await;

    assert_eq!(tally(&groups), "1 × 201, 9 × 409 IAM.0005");
    assert_eq!(tally(&roles), "10 × 201");
    let names = column(&nodes.admin().get("/v3.0/OS-ROLE/roles").await["roles"], "name");
    assert_eq!(names.iter().collect::<HashSet<_>>().len(), 10);
}

#[actix_web::test]
async fn changes_to_different_fields_of_a_policy_all_survive() {
    let nodes = Nodes::start().await;
    let changes = [
        json!({"minimum_password_length": 9}),
        json!({"password_char_combination": 3}),
        json!({"minimum_password_age": 5}),
        json!({"password_validity_period": 90}),
    ];
    let path = nodes.admin().policy_path("password");

    let replies = nodes.race(4, |admin, number| admin.put(&path, json!({"password_policy": changes[number]}))).await;

    assert_eq!(tally(&replies), "4 × 200");
    let after = nodes.admin().get(&path).await;
    changes.into_iter().for_each(|change| assert_includes(&after["password_policy"], change));
}

#[actix_web::test]
async fn deleting_what_others_are_using_causes_no_server_error_and_leaves_nothing_dangling() {
    let nodes = Nodes::start().await;
    let admin = nodes.admin();

    for round in 0..8 {
        let name = format!("eu-de_{round}");
        let user = admin.create_user(json!({"name": name, "password": PASSWORD})).await;
        let (group, project) = (admin.create_group(&name).await, admin.create_project(&name).await);
        let role = admin.create_role(&name, &[allow(&["obs:*:*"])]).await;
        let request = |admin: &Client, number| match (number + round) % 9 {
            0 => admin.try_join(&group, &user),
            1 => admin.delete(format!("/v3/users/{user}")),
            2 => admin.request("PUT", admin.project_grant(&project, &group, &role)),
            3 => admin.delete(format!("/v3/groups/{group}")),
            4 => admin.try_create_key(&user),
            5 => admin.delete(format!("/v3/projects/{project}")),
            6 => admin.post("/v3/auth/tokens", password_login("default", &name, PASSWORD)),
            7 => admin.delete(format!("/v3.0/OS-ROLE/roles/{role}")),
            _ => admin.update_user(&user, json!({"description": "late"})),
        };

        let replies = nodes.race(9, request).await;

        assert!(replies.iter().all(|reply| reply.status < 500), "{}", tally(&replies));
        assert_eq!(admin.get("/v3/users").await.names("users"), ["admin"]);
        assert_eq!(admin.get("/v3/role_assignments").await["role_assignments"].as_array().unwrap().len(), 1);
    }
}

#[actix_web::test]
async fn a_long_transaction_in_one_account_holds_up_no_write_in_another() {
    let app = TestApp::start().await;
    let (admin, other) = (app.admin(), app.create_account("other").await);
    let mut import = app.connect().await;
    let lock = "BEGIN; SELECT FROM accounts WHERE name = 'default' FOR UPDATE";
    sqlx::raw_sql(lock).execute(&mut import).await.unwrap();

    let elsewhere = async {
        app.wait_until(
            "EXISTS (SELECT FROM pg_stat_activity WHERE datname = current_database() AND wait_event_type = 'Lock')",
        )
        .await;
        other.create_user(json!({"name": "omar"})).await;
        sqlx::raw_sql("COMMIT").execute(&mut import).await.unwrap();
    };

    futures_util::future::join(admin.create_user(json!({"name": "ines"})), elsewhere).await;
    assert_eq!(admin.get("/v3/users").await.names("users"), ["admin", "ines"]);
}
