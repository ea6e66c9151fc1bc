//! What one account or one request waits for keeps nobody else waiting.

use chrono::TimeDelta;
use futures_util::future::{join, join_all};
use serde_json::json;

use crate::support::{Client, Entity, PASSWORD, TestApp, password_login, tally, wait_for_waiters};

/// A read, a batched write, a transaction and a login.
async fn work_as_usual(owner: &Client) {
    let user = owner.member("bystander").await;
    owner.update_user(user.user(), json!({"description": "fine"})).await.assert_status(200);
    owner.join(&owner.find("groups", "admin").await, user.user()).await;
    owner.create_key(user.user()).await;
    user.get("/v3/users").await.assert_status(200);
}

#[actix_web::test]
async fn only_the_requests_for_locked_users_wait() {
    let app = TestApp::start().await;
    let (owner, other) = (app.admin(), app.create_account("other").await);
    let (admins, mut users) = (owner.find("groups", "admin").await, Vec::<Entity>::new());
    for number in 0..6 {
        users.push(owner.create_user(json!({"name": format!("held{number}"), "password": PASSWORD})).await);
    }
    let mut psql = app.connect().await;
    sqlx::raw_sql("BEGIN; SELECT FROM users WHERE name LIKE 'held%' FOR UPDATE").execute(&mut psql).await.unwrap();
    let requests = users.iter().flat_map(|user| {
        [
            owner.update_user(user, json!({"description": "late"})),
            owner.try_join(&admins, user),
            owner.try_create_key(user),
            app.anonymous().post("/v3/auth/tokens", password_login("default", &user.name, PASSWORD)),
        ]
    });

    let meanwhile = async {
        wait_for_waiters(&app, 2).await;
        work_as_usual(&other).await;
        work_as_usual(&owner).await;
        sqlx::raw_sql("COMMIT").execute(&mut psql).await.unwrap();
    };
    let (replies, ()) = join(join_all(requests.map(IntoFuture::into_future)), meanwhile).await;

    assert_eq!(tally(&replies), "6 × 200, 12 × 201, 6 × 204");
}

#[actix_web::test]
async fn requests_that_wait_in_the_middle_of_a_transaction_take_only_their_accounts_share() {
    let app = TestApp::start().await;
    let (owner, other) = (app.admin(), app.create_account("other").await);
    let mut psql = app.connect().await;
    let insert = "BEGIN; INSERT INTO groups SELECT id, gen_random_uuid(), 'late', 'late', '', false, now()
                  FROM accounts WHERE name = 'default'";
    sqlx::raw_sql(insert).execute(&mut psql).await.unwrap();
    let requests = (0..24).map(|_| owner.post("/v3/groups", json!({"group": {"name": "late"}})).into_future());

    let meanwhile = async {
        wait_for_waiters(&app, 4).await;
        work_as_usual(&other).await;
        owner.read_self().await.assert_status(200);
        sqlx::raw_sql("COMMIT").execute(&mut psql).await.unwrap();
    };
    let (replies, ()) = join(join_all(requests), meanwhile).await;

    assert_eq!(tally(&replies), "24 × 409 IAM.0005");
}

#[actix_web::test]
async fn the_smallest_pool_is_enough_for_a_commit_that_must_check_again() {
    let app = TestApp::builder().set("IAMD_DATABASE__POOL_SIZE", 1).start().await;
    let deputy = app.admin().second_admin("deputy").await;
    let users =
        join_all((0..8).map(async |number| deputy.create_user(json!({"name": format!("u{number}")})).await)).await;

    let replies = join_all(users.iter().map(|user| deputy.update_user(user, json!({"enabled": false})).into_future()));

    assert_eq!(tally(&replies.await), "8 × 200");
}

#[actix_web::test]
async fn an_accounts_mail_does_not_wait_behind_all_of_anothers() {
    let app = TestApp::start().await;
    let (owner, other) = (app.admin(), app.create_account("other").await);
    app.sql(
        "CREATE TABLE sent (number serial, account_id uuid);
         CREATE FUNCTION note() RETURNS trigger LANGUAGE plpgsql
             AS 'BEGIN INSERT INTO sent (account_id) VALUES (OLD.account_id); RETURN NULL; END';
         CREATE TRIGGER note AFTER DELETE ON outbox FOR EACH ROW EXECUTE FUNCTION note();
         CREATE FUNCTION hold() RETURNS trigger LANGUAGE plpgsql
             AS $$BEGIN NEW.due_at := NEW.due_at + interval '1 minute'; RETURN NEW; END$$;
         CREATE TRIGGER hold BEFORE INSERT ON outbox FOR EACH ROW EXECUTE FUNCTION hold()",
    )
    .await;
    for (admin, count) in [(&owner, 5), (&other, 1)] {
        let user = admin.create_user(json!({"name": "ines", "email": "ines@example.org"})).await;
        for _ in 0..count {
            assert!(admin.send_welcome(&user).await.status < 300);
        }
        app.advance(TimeDelta::seconds(1));
    }

    app.advance(TimeDelta::minutes(1));

    assert_eq!(app.take_mail().await.len(), 6);
    let place = app.sql(&format!("SELECT number::text FROM sent WHERE account_id = '{}'", other.account())).await;
    assert!(place == ["1"] || place == ["2"], "{place:?}");
}
