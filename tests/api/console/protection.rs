//! What keeps other sites, other users and users' own text from acting through the console.

use serde_json::json;

use super::browser::{Browser, encode};
use crate::support::{OWNER, OWNER_PASSWORD, PASSWORD, TestApp, UNKNOWN_ID, allow, deny};

#[actix_web::test]
async fn a_browser_at_the_root_is_sent_to_the_console_and_a_client_is_not() {
    let anyone = TestApp::start().await.anonymous();

    let browser = anyone.get("/").header("Accept", "text/html,application/xhtml+xml,*/*;q=0.8").await;

    assert_eq!(browser.assert_status(303).header("Location"), "/console");
    anyone.get("/").header("Accept", "*/*").await.assert_status(300);
    // What Java's HttpURLConnection sends unless told otherwise.
    anyone.get("/").header("Accept", "text/html, image/gif, image/jpeg, */*; q=0.2").await.assert_status(300);
}

#[actix_web::test]
async fn the_cookie_is_kept_from_scripts_other_sites_and_plain_http() {
    for (public_url, secure) in [("", ""), ("https://iam.example.org", "; Secure")] {
        let app = TestApp::builder().set("IAMD_SERVER__PUBLIC_URL", public_url).start().await;
        let browser = Browser::new(&app).await;

        let reply = browser.post("/console/sign-in", &[("user", OWNER), ("password", OWNER_PASSWORD)]).await;

        let (cookie, attributes) = reply.assert_status(303).header("Set-Cookie").split_once("; ").unwrap();
        assert_eq!(attributes, format!("Path=/console; HttpOnly; SameSite=Lax{secure}"));
        assert_ne!(cookie, browser.cookie, "a cookie from before the sign-in must not become the session");
    }
}

#[actix_web::test]
async fn a_session_opens_only_the_console_and_a_token_only_the_api() {
    let app = TestApp::start().await;
    let mut browser = Browser::of_owner(&app).await;
    let secret = browser.cookie.split_once('=').unwrap().1.to_owned();

    browser.request("GET", "/v3/users").await.assert_unauthenticated();
    app.anonymous().with_token(&secret).get("/v3/users").await.assert_unauthenticated();
    assert!(!app.stored_text().await.contains(&secret));

    app.admin().get("/console/users").await.assert_status(303);
    browser.cookie = format!("iamd_console={}", app.admin().token());
    browser.open("/console/users").await.assert_signed_out();
}

#[actix_web::test]
async fn a_form_is_taken_only_with_this_browsers_token_and_from_this_site() {
    let app = TestApp::start().await;
    let (browser, other) = (Browser::of_owner(&app).await, Browser::of_owner(&app).await);
    let create = || browser.post("/console/groups/new", &[("name", "staff")]);

    for forged in [
        create().body("name=staff"),
        create().body(format!("name=staff&csrf={}", other.value("csrf"))),
        create().without_header("Cookie"),
        create().header("Sec-Fetch-Site", "cross-site"),
        create().header("Sec-Fetch-Site", "same-site"),
        browser.request("POST", "/console/sign-out"),
        browser.request("POST", "/console/sign-in").body(format!("user={OWNER}&password={OWNER_PASSWORD}")),
    ] {
        forged.await.assert_status(403);
    }

    assert_eq!(app.admin().get("/v3/groups").await.names("groups"), ["admin"]);
    create().header("Sec-Fetch-Site", "same-origin").await.assert_status(303);
    assert_eq!(app.admin().get("/v3/groups").await.names("groups"), ["admin", "staff"]);
}

#[actix_web::test]
async fn every_page_forbids_scripts_frames_and_caching() {
    let browser = Browser::of_owner(&TestApp::start().await).await;

    for (path, status) in [("/console/users", 200), ("/console/forgot-password", 200), ("/console/nothing", 404)] {
        let page = browser.request("GET", path).await;

        assert_eq!(
            page.assert_status(status).header("Content-Security-Policy"),
            "default-src 'none'; style-src 'self'; img-src 'self'; form-action 'self'; base-uri 'none'; \
             frame-ancestors 'none'"
        );
        assert_eq!(page.header("Content-Type"), "text/html; charset=utf-8");
        assert_eq!((page.header("Cache-Control"), page.header("Referrer-Policy")), ("no-store", "no-referrer"));
    }
}

#[actix_web::test]
async fn a_sign_in_returns_to_the_wanted_page_but_never_leaves_the_console() {
    let app = TestApp::start().await;
    let mut browser = Browser::new(&app).await;
    browser.open("/console/users?q=adm&status=").await.sign_in(OWNER, OWNER_PASSWORD).await;
    assert_eq!(browser.path, "/console/users?q=adm&status=&done=signed-in");

    for next in ["https://example.org", "//example.org", "/\\example.org", "/console/../v3", "/console/\r\nX: y", "/v3"]
    {
        let mut browser = Browser::new(&app).await;
        browser.open(format!("/console/sign-in?{}", encode([("next", next)]))).await;

        assert_eq!(browser.sign_in(OWNER, OWNER_PASSWORD).await.path, "/console/overview?done=signed-in", "{next}");
    }
}

#[actix_web::test]
async fn markup_in_any_text_stays_text() {
    const MARKUP: &str = r#""></textarea><b id='x'>&amp;"#;
    let app = TestApp::start().await;
    let admin = app.admin();
    let fields = json!({"name": "ines", "description": MARKUP, "xuser_type": "TenantIdp", "xuser_id": MARKUP});
    let (user, group) = (admin.create_user(fields).await, admin.create_group(MARKUP).await);
    admin.join(&group, &user).await;
    admin.set_login_policy(json!({"custom_info_for_login": MARKUP})).await;
    let mut browser = Browser::of_owner(&app).await;

    for path in [
        "users?done=signed-in".to_owned(),
        format!("users/{user}"),
        format!("users/{user}/groups"),
        format!("users/{user}/activity"),
        format!("groups/{group}/delete"),
        "groups".to_owned(),
        "policies/login".to_owned(),
    ] {
        browser.open(format!("/console/{path}")).await.assert_shows(MARKUP);
        assert!(!browser.page.text.contains("<b "), "{path}");
    }
    browser.open("/console/users/%3Cb%20id%3E").await.assert_shows("<b id>");
}

#[actix_web::test]
async fn the_console_allows_what_the_api_allows() {
    let app = TestApp::start().await;
    let admin = app.admin();
    let (owner, group) = (admin.user(), admin.find("groups", "admin").await);
    let member = admin.member("ines").await;
    admin.member_with_role("omar", &admin.find("roles", "iam_readonly").await).await;
    let mut ines = Browser::signed_in(&app, "ines", PASSWORD).await;
    let mut omar = Browser::signed_in(&app, "omar", PASSWORD).await;

    ines.assert_shows("My profile").assert_lacks("Audit trail");
    for path in ["users", &format!("users/{owner}"), "groups", "policies", "audit"] {
        ines.open(format!("/console/{path}")).await.assert_shows("Not allowed").page.assert_status(403);
    }
    omar.assert_shows("ines").assert_lacks("Create user");
    omar.click("ines").await.assert_lacks("Save changes");
    let role = admin.find("roles", "readonly").await;
    let fields = [
        ("name", "ines"),
        ("description", "mine"),
        ("session_timeout", "20"),
        ("password", PASSWORD),
        ("repeated", PASSWORD),
        ("group", &group.id),
        ("role", &role.id),
        ("scope", "account"),
    ];
    let mira = admin.create_user(json!({"name": "mira"})).await;
    let deeds = ["password", "welcome", "unlock", "protection", "remove-device", "enable", "disable", "delete"];
    let on_group = ["", "/settings", "/delete", "/roles", "/roles/revoke", &format!("/members/{owner}/remove")];
    let mut paths = Vec::from(["users/new", "groups/new", "policies", "policies/login"].map(str::to_owned));
    paths.extend(deeds.map(|deed| format!("users/{mira}/security/{deed}")));
    paths.extend(on_group.map(|rest| format!("groups/{group}{rest}")));
    paths.extend(["/keys", "/groups", &format!("/groups/{group}/leave")].map(|rest| format!("users/{owner}{rest}")));
    paths.push(format!("users/{}", member.user()));
    for path in paths {
        for browser in [&ines, &omar] {
            browser.post(&format!("/console/{path}"), &fields).await.assert_status(403);
        }
    }
}

#[actix_web::test]
async fn a_help_desk_is_offered_no_change_that_it_would_be_refused() {
    let app = TestApp::start().await;
    let admin = app.admin();
    admin.member_with_policy("desk", &[allow(&["iam:users:*"]), deny(&["iam:users:resetUserPassword"])]).await;
    let ines = admin.create_user(json!({"name": "ines", "email": "ines@example.org"})).await;
    let deputy = admin.second_admin("deputy").await;
    let mut desk = Browser::signed_in(&app, "desk", PASSWORD).await;

    desk.open(format!("/console/users/{ines}")).await.assert_shows("Save changes");
    desk.click("Security").await.assert_shows("Disable user").assert_shows("Delete user");
    desk.assert_lacks("Reset password").assert_lacks("Send welcome mail");

    desk.open(format!("/console/users/{}", deputy.user())).await.assert_lacks("Save changes");
    desk.click("Security").await.assert_lacks("Disable user").assert_lacks("Delete user");
}

#[actix_web::test]
async fn another_accounts_user_is_not_found() {
    let app = TestApp::start().await;
    let mut browser = Browser::of_owner(&app).await;
    let stranger = app.create_account("other").await.create_user(json!({"name": "ines"})).await;

    browser.open("/console/users").await.assert_lacks("ines");
    browser.open(format!("/console/users/{stranger}")).await.page.assert_status(404);
    browser.post(&format!("/console/users/{stranger}/security/delete"), &[]).await.assert_status(404);
}

#[actix_web::test]
async fn a_nul_in_a_form_is_refused() {
    let browser = Browser::new(&TestApp::start().await).await;

    for path in ["/console/sign-in", "/console/forgot-password"] {
        browser.post(path, &[("user", "ad\0min")]).await.assert_status(400);
    }
}

#[actix_web::test]
async fn nonsense_in_a_url_is_refused_with_a_page() {
    let mut browser = Browser::of_owner(&TestApp::start().await).await;

    for (path, status) in [
        ("users?q=%00", 400),
        ("users/%00", 404),
        (&format!("groups/{UNKNOWN_ID}/roles"), 404),
        ("profile/keys/NOKEY/delete", 404),
        ("audit?since=-9999-01-01", 400),
        ("audit?until=%2B262142-12-31", 400),
        ("audit?marker=x", 404),
    ] {
        browser.open(format!("/console/{path}")).await.assert_shows("Go to the start page").page.assert_status(status);
    }
}
