//! A sandbox is never taken for a real installation, nor a real one wiped.

use serde_json::json;

use super::sandbox;
use crate::{
    console::browser::Browser,
    support::{TestApp, cluster::TestDatabase},
};

const ROUTES: [(&str, &str); 3] =
    [("POST", "/iamd/sandbox/reset"), ("POST", "/iamd/sandbox/clock"), ("GET", "/iamd/sandbox/mail")];

#[actix_web::test]
async fn a_database_is_a_sandbox_from_its_creation_or_never() {
    for (first, later, refusal) in [("false", "true", "not created as a sandbox"), ("true", "false", "is a sandbox")] {
        let builder = TestApp::builder().database(TestDatabase::create().await);
        builder.command(&["migrate"]).set("IAMD_SANDBOX", first).await.assert_success();

        for command in [&["serve"][..], &["account", "list"]] {
            builder.command(command).set("IAMD_SANDBOX", later).await.assert_refusal(refusal);
        }

        builder.set("IAMD_SANDBOX", first).start().await;
    }
}

#[actix_web::test]
async fn an_upgrade_makes_no_sandbox_of_an_earlier_database() {
    let app = TestApp::start().await;
    // As the migration leaves it.
    app.sql("CREATE VIEW never_opened AS SELECT").await;

    app.command(&["serve"]).set("IAMD_SANDBOX", "true").await.assert_refusal("not created as a sandbox");

    app.another_node().start().await;
}

#[actix_web::test]
async fn a_sandbox_refuses_an_smtp_server() {
    let builder = sandbox().set("IAMD_MAIL__SMTP_URL", "smtp://127.0.0.1:1");

    builder.command(&["serve"]).await.assert_refusal("a sandbox sends no mail");
}

#[actix_web::test]
async fn a_sandbox_keeps_the_key_that_sealed_its_first_state() {
    let app = sandbox().start().await;

    let outcome = app.command(&["key", "rotate"]).set("IAMD_NEXT_SECRET_KEY", &"n".repeat(32)).await;

    outcome.assert_refusal("a sandbox keeps its key");
}

#[actix_web::test]
async fn only_a_sandbox_has_the_routes_in_its_spec_and_says_so_on_every_page() {
    for (builder, is_sandbox) in [(sandbox(), true), (TestApp::builder(), false)] {
        let app = builder.start().await;
        let spec = app.anonymous().get("/openapi.json").await;

        for (method, path) in ROUTES {
            assert_eq!(spec["paths"][path][method.to_lowercase()].is_object(), is_sandbox, "{path}");
            assert_eq!(app.anonymous().request(method, path).await.status == 404, !is_sandbox, "{path}");
            app.anonymous().delete(path).await.assert_status(if is_sandbox { 405 } else { 404 });
        }
        for mut browser in [Browser::new(&app).await, Browser::of_owner(&app).await] {
            for page in ["/console/users", "/console/no-such-page", "/console/set-password?link=x"] {
                assert_eq!(browser.open(page).await.page.text.contains("This is a sandbox"), is_sandbox, "{page}");
            }
        }
    }
}

#[actix_web::test]
async fn a_page_of_another_site_cannot_use_the_routes() {
    let app = sandbox().start().await;
    let foreign = [
        ("Origin", "http://127.0.0.1:1"),
        ("Origin", "null"),
        ("Sec-Fetch-Site", "cross-site"),
        ("Sec-Fetch-Site", "same-site"),
    ];
    let request = |(method, path)| match path {
        "/iamd/sandbox/clock" => app.anonymous().post(path, json!({"advance_seconds": 100_000})),
        _ => app.anonymous().request(method, path),
    };

    for route in ROUTES {
        for (header, value) in foreign {
            request(route).header(header, value).await.assert_forbidden();
        }
    }

    app.admin().read_self().await.assert_status(200);
    for route in ROUTES {
        let reply = request(route).header("Origin", app.url("")).header("Sec-Fetch-Site", "same-origin").await;
        assert!(reply.status < 300, "{reply}");
    }
}
