//! The feed gives each event exactly once.

use std::cell::Cell;

use futures_util::future::{join, join_all};
use serde_json::{Value, json};

use crate::support::{Client, HeldWrite, TestApp, column};

struct Collector {
    nodes: Vec<Client>,
    cursor: String,
    events: Vec<Value>,
}

impl Collector {
    fn new(nodes: &[Client]) -> Self {
        Self { nodes: nodes.to_vec(), cursor: String::new(), events: Vec::new() }
    }

    /// Reads until a page is empty, each from another node, and returns the names of the new events' targets.
    async fn catch_up(&mut self) -> Vec<String> {
        let known = self.events.len();
        loop {
            self.nodes.rotate_left(1);
            let reply = self.nodes[0].get(format!("/iamd/audit-events/feed?limit=7&cursor={}", self.cursor)).await;
            self.cursor = reply.assert_status(200)["cursor"].as_str().unwrap().to_owned();
            match reply["events"].as_array().unwrap().as_slice() {
                [] => break,
                page => self.events.extend_from_slice(page),
            }
        }
        self.events[known..].iter().map(|event| event["target"]["name"].as_str().unwrap().to_owned()).collect()
    }
}

#[actix_web::test]
async fn a_collector_misses_nothing_and_gets_nothing_twice_while_twelve_clients_write() {
    let app = TestApp::builder().parallel().start().await;
    let nodes = [app.admin(), app.admin().at(&app.another_node().start_without_login().await)];
    app.create_account("other").await;
    let (mut collector, is_done) = (Collector::new(&nodes), Cell::new(false));

    let writers = join_all((0..12).map(async |writer| {
        for number in 0..10 {
            nodes[writer % 2].create_user(json!({"name": format!("u{writer}-{number}")})).await;
            nodes[writer % 2].create_group(&format!("g{writer}-{number}")).await;
        }
    }));
    let reader = async {
        while !is_done.get() {
            collector.catch_up().await;
        }
        collector.catch_up().await
    };
    join(async { (writers.await, is_done.set(true)) }, reader).await;

    let mut fed = column(&collector.events.into(), "id");
    fed.sort_by(|a, b| b.cmp(a));
    assert_eq!(fed, column(&nodes[0].events("limit=1000").await, "id"));
}

#[actix_web::test]
async fn an_open_transaction_holds_up_no_later_event_and_its_own_comes_when_it_commits() {
    let app = TestApp::start().await;
    let (admin, deputy) = (app.admin(), app.admin().second_admin("deputy").await);
    let mut collector = Collector::new(std::slice::from_ref(&admin));
    assert_eq!(collector.catch_up().await[0], "default");

    let meanwhile = async {
        admin.create_group("quick").await;
        assert_eq!(collector.catch_up().await, ["quick"]);
    };
    let slow = deputy.post("/v3/groups", json!({"group": {"name": "slow"}}));
    HeldWrite::of(&app, deputy.user()).await.stall(slow, meanwhile).await.assert_status(201);

    assert_eq!(collector.catch_up().await, ["slow"]);
    assert_eq!(collector.catch_up().await, [""; 0]);
}

#[actix_web::test]
async fn a_cursor_or_an_action_that_is_unknown_is_an_error() {
    let admin = TestApp::start().await.admin();

    for (query, culprit) in [
        ("/feed?cursor=abc", "cursor"),
        ("/feed?limit=1001", "limit"),
        ("?action=user.logon", "login"),
        ("?action=users", "group"),
    ] {
        admin.get(format!("/iamd/audit-events{query}")).await.assert_error(400, "IAM.0007").assert_mentions(culprit);
    }
    admin.get("/iamd/audit-events/feed?action=user.login").await.assert_error(400, "IAM.0007");
    let foreign = &admin.app.create_account("other").await.get("/iamd/audit-events/feed").await["cursor"];
    admin
        .get(format!("/iamd/audit-events/feed?cursor={}", foreign.as_str().unwrap()))
        .await
        .assert_mentions("another account");
    assert_eq!(admin.events("action=user.erase").await, json!([]));
}

#[actix_web::test]
async fn tail_prints_the_feed_as_json_lines_and_goes_on_from_its_cursor_file() {
    let app = TestApp::start().await;
    let tail = async || {
        let outcome = app.command(&["audit", "tail", "--cursor-file", "cursor"]).await;
        outcome.assert_success().lines().map(|line| serde_json::from_str(line).unwrap()).collect::<Vec<Value>>()
    };

    assert_eq!(json!(tail().await), app.admin().get("/iamd/audit-events/feed").await["events"]);
    app.admin().create_group("later").await;
    assert_eq!(column(&tail().await.into(), "action"), ["group.create"]);
}

#[actix_web::test]
async fn an_open_transaction_repeats_no_event_of_an_earlier_era_that_had_its_id() {
    let app = TestApp::start().await;
    let mut psql = app.connect().await;
    sqlx::raw_sql("BEGIN").execute(&mut psql).await.unwrap();
    let open: i64 = sqlx::query_scalar("SELECT txid_current()").fetch_one(&mut psql).await.unwrap();
    app.admin().create_group("staff").await;
    app.admin().member("ines").await;
    let renumbered = format!("row_number() OVER (ORDER BY event_id) + {open} - 2");
    app.sql(&format!("WITH old AS (DELETE FROM audit_feed RETURNING *) INSERT INTO audit_feed SELECT account_id, 'epoch', {renumbered}, event_id FROM old")).await;

    let fed = Collector::new(&[app.admin()]).catch_up().await;

    assert_eq!(fed.len(), app.admin().events("").await.as_array().unwrap().len());
}
