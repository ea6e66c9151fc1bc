//! Health checks, metrics, proxies, and a database that is away.

use serde_json::{Value, json};

use crate::support::{ACCOUNT, PASSWORD, TestApp, free_address, password_login};

async fn recorded_address(app: &TestApp, forwarded_for: &str) -> Value {
    let admin = app.admin();
    let change = json!({"description": format!("{} {forwarded_for}", app.address())});
    admin.update_user(admin.user(), change).header("X-Forwarded-For", forwarded_for).await.assert_status(200);
    admin.events("limit=1").await[0]["address"].clone()
}

#[actix_web::test]
async fn forwarded_addresses_count_only_from_trusted_proxies() {
    let direct = TestApp::start().await;
    let elsewhere = direct.another_node().set("IAMD_SERVER__TRUSTED_PROXIES", "192.0.2.0/24").start().await;
    let proxied = direct.another_node().set("IAMD_SERVER__TRUSTED_PROXIES", "127.0.0.1,192.0.2.0/24").start().await;

    assert_eq!(recorded_address(&direct, "203.0.113.7").await, "127.0.0.1");
    assert_eq!(recorded_address(&elsewhere, "203.0.113.7").await, "127.0.0.1");
    for (header, client) in [
        ("203.0.113.7", "203.0.113.7"),
        ("2001:db8::7", "2001:db8::7"),
        ("198.51.100.1, 203.0.113.7", "203.0.113.7"),
        ("198.51.100.1, 203.0.113.7, 192.0.2.1", "203.0.113.7"),
        ("203.0.113.7, nonsense", "127.0.0.1"),
    ] {
        assert_eq!(recorded_address(&proxied, header).await, client, "{header}");
    }
}

#[actix_web::test]
async fn the_login_limit_goes_by_the_forwarded_address_only_behind_a_proxy() {
    let direct = TestApp::builder().set("IAMD_LOGINS__FAILURES_PER_MINUTE", 1).start().await;
    let proxied = direct.another_node().set("IAMD_SERVER__TRUSTED_PROXIES", "127.0.0.0/8").start().await;

    for (app, name, statuses) in [(direct, "a", [401, 429, 429]), (proxied, "b", [401, 429, 401])] {
        for (client, status) in ["203.0.113.1", "203.0.113.1", "203.0.113.2"].into_iter().zip(statuses) {
            let login = app.anonymous().post("/v3/auth/tokens", password_login(ACCOUNT, name, PASSWORD));
            login.header("X-Forwarded-For", client).await.assert_status(status);
        }
    }
}

#[actix_web::test]
async fn metrics_have_their_own_listener_and_count_by_route() {
    let address = free_address();
    let app = TestApp::builder().set("IAMD_METRICS__LISTEN", &address).start().await;
    let admin = app.admin();
    for _ in 0..2 {
        admin.update_user(admin.user(), json!({})).await.assert_status(200);
    }
    app.try_login("nobody", PASSWORD).await.assert_status(401);
    admin.get("/metrics").await.assert_not_found();
    admin.request("INVENTED", "/invented-by-a-client").await.assert_not_found();

    let http = reqwest::Client::builder().no_proxy().build().unwrap();
    let metrics = http.get(format!("http://{address}/metrics")).send().await.unwrap().text().await.unwrap();

    for line in [
        r#"iamd_http_requests_total{method="PUT",route="/v3.0/OS-USER/users/{user_id}",status="200"} 2"#,
        r#"iamd_logins_total{result="success"} 1"#,
        r#"iamd_logins_total{result="wrong_password"} 1"#,
        "iamd_hashing_queue 0",
    ] {
        assert!(metrics.lines().any(|it| it == line), "no {line} in {metrics}");
    }
    assert!(
        metrics.contains("\niamd_pool_connections ") && !metrics.contains("\niamd_pool_connections 0"),
        "{metrics}"
    );
    assert!(!metrics.contains(&admin.user().id) && !metrics.to_lowercase().contains("invented"), "{metrics}");
    assert_eq!(http.get(format!("http://{address}/v3")).send().await.unwrap().status(), 404);
}

#[actix_web::test]
async fn a_database_that_cannot_be_written_makes_the_node_unready_until_it_can() {
    let app = TestApp::start().await;
    let (admin, anyone) = (app.admin(), app.anonymous());
    let set_read_only = async |value: &str| {
        let name = app.sql("SELECT current_database()::text").await.concat();
        app.sql(&format!(
            "BEGIN READ WRITE; ALTER DATABASE {name} SET default_transaction_read_only = {value}; COMMIT"
        ))
        .await;
    };
    anyone.get("/readyz").await.assert_status(200);

    set_read_only("on").await;
    app.sql(
        "SELECT pg_terminate_backend(pid, 60000)::text FROM pg_stat_activity
         WHERE datname = current_database() AND application_name = 'iamd'",
    )
    .await;

    let refusal = admin.update_user(admin.user(), json!({"description": "lost"})).await;
    assert!(refusal.assert_error(503, "IAMD.0503").header("Retry-After").parse::<u32>().is_ok());
    anyone.get("/readyz").await.assert_status(503);
    anyone.get("/healthz").await.assert_status(200);

    set_read_only("off").await;
    anyone.get("/readyz").await.assert_status(200);
    assert_eq!(admin.show_user(admin.user()).await["description"], "");
}
