//! The overview: its figures, their lists, and the chart.

use chrono::TimeDelta;
use serde_json::json;

use super::{browser::Browser, user_search::names};
use crate::support::{OWNER_PASSWORD, PASSWORD, Scheme, TestApp, allow};

const OVERVIEW: &str = "/console/overview";

/// Follows a figure to its list, and checks that it counts the list's rows.
async fn listed(browser: &mut Browser, label: &str) -> Vec<String> {
    let figures = browser.open(OVERVIEW).await.texts("li");
    let figure = figures.iter().find(|figure| figure.contains(label)).unwrap();
    let rows = names(browser.click(label).await);
    assert!(figure.starts_with(&format!("{} {label}", rows.len())), "{figure}: {rows:?}");
    rows
}

#[actix_web::test]
async fn the_first_page_counts_what_needs_attention_and_each_figure_leads_to_its_list() {
    let app = TestApp::start().await;
    let admin = app.admin();
    let idle = admin.member("idle").await;
    let forgotten = admin.create_key(idle.user()).await;
    admin.create_user(json!({"name": "gone", "enabled": false})).await;
    let busy = admin.member("busy").await;
    let used = admin.create_key(busy.user()).await;
    app.advance(TimeDelta::days(90));
    busy.with_key(&used, Scheme::Huawei).read_self().await.assert_status(200);
    let admin = app.fresh_admin().await;
    admin.member("locked").await;
    for name in ["locked", "nobody"].repeat(5) {
        app.try_login(name, "wrong").await;
    }
    admin.set_password_policy(json!({"password_validity_period": 100})).await;
    app.create_account("other").await.create_user(json!({"name": "stranger"})).await;
    let mut browser = Browser::new(&app).await;

    let account = &admin.account().name;
    let fields = [("account", account.as_str()), ("user", "admin"), ("password", OWNER_PASSWORD)];
    browser.open("/console/sign-in").await.submit("Sign in", &fields).await.assert_heading("Overview");

    assert_eq!(listed(&mut browser, "Expiring passwords").await, ["admin", "busy", "idle"]);
    assert_eq!(listed(&mut browser, "Locked users").await, ["locked"]);
    assert_eq!(listed(&mut browser, "Unused users").await, ["idle"]);
    assert_eq!(listed(&mut browser, "Unused access keys").await, [forgotten.access]);
}

#[actix_web::test]
async fn an_administrator_has_a_second_factor_only_with_an_authenticator_and_protection() {
    let app = TestApp::start().await;
    let admin = app.admin();
    let admins = admin.find("groups", "admin").await;
    admin.member("plain").await;
    admin.join(&admins, admin.protected_member("safe").await.holder.user()).await;
    admin.second_admin("optional").await.bind_device().await;
    admin.set_protection(admin.second_admin("unenrolled").await.user(), true, "vmfa").await.assert_status(200);
    admin.update_user(admin.second_admin("disabled").await.user(), json!({"enabled": false})).await;
    admin.join(&admins, &admin.create_user(json!({"name": "passwordless"})).await).await;
    admin.member_with_role("granted", &admin.find("roles", "secu_admin").await).await;
    let mut browser = Browser::of_owner(&app).await;

    let found = listed(&mut browser, "Administrators without a second factor").await;

    assert_eq!(found, ["admin", "granted", "optional", "unenrolled"]);
}

#[actix_web::test]
async fn nobody_sees_a_figure_about_what_they_may_not_list() {
    let app = TestApp::start().await;
    let admin = app.admin();
    admin.member_with_policy("lister", &[allow(&["iam:users:listUsers"])]).await;
    admin.member_with_policy("auditor", &[allow(&["iam:auditEvents:listAuditEvents"])]).await;
    admin.member("plain").await;

    let mut lister = Browser::signed_in(&app, "lister", PASSWORD).await;
    let figures = lister.open(OVERVIEW).await.assert_lacks("Sign-ins").texts("li");
    assert!(figures.len() == 1 && figures[0].contains("Expiring passwords"), "{figures:?}");
    for list in ["users?status=locked", "users?status=unused", "users?status=unprotected", "overview/keys"] {
        lister.open(format!("/console/{list}")).await.page.assert_status(403);
    }
    let auditor = Browser::signed_in(&app, "auditor", PASSWORD).await;
    assert!(auditor.assert_shows("Sign-ins of the last 30 days").texts("li").is_empty());
    let mut plain = Browser::signed_in(&app, "plain", PASSWORD).await;
    plain.assert_lacks("Overview");
    plain.open(OVERVIEW).await.assert_shows("nothing to show").assert_lacks("Sign-ins");
}

#[actix_web::test]
async fn a_count_stops_at_a_thousand() {
    let app = TestApp::start().await;
    let users: String = (0..1002).map(|number| format!("user{number}\n")).collect();
    app.command(&["user", "import", "-"]).input(format!("name\n{users}")).await.assert_success();
    app.advance(TimeDelta::days(90));

    Browser::of_owner(&app).await.open(OVERVIEW).await.assert_shows("1,000+ Unused users");
}

#[actix_web::test]
async fn unused_keys_are_paged_with_the_longest_unused_first() {
    let app = TestApp::start().await;
    let mut keys = Vec::new();
    for number in 0..27 {
        let user = app.admin().create_user(json!({"name": format!("user{number}")})).await;
        keys.push(app.admin().create_key(&user).await.access);
        app.advance(TimeDelta::seconds(1));
    }
    app.advance(TimeDelta::days(90));
    let mut browser = Browser::of_owner(&app).await;

    assert_eq!(names(browser.open("/console/overview/keys").await), keys[..25]);
    assert_eq!(names(browser.click("Next").await.assert_lacks("Next")), keys[25..]);
    browser.open("/console/overview/keys?marker=-9.x").await.page.assert_status(400);
}

#[actix_web::test]
async fn the_chart_has_the_sign_ins_of_thirty_days_whether_or_not_they_are_counted_yet() {
    let app = TestApp::builder().set("IAMD_HOUSEKEEPING__INTERVAL_SECONDS", 1).start().await;
    app.advance(TimeDelta::days(1));
    app.fresh_admin().await;
    app.try_login("admin", "wrong").await;
    app.advance(TimeDelta::days(29));
    app.try_login("admin", "wrong").await;
    app.try_login("nobody", "wrong").await;
    let mut browser = Browser::of_owner(&app).await;
    let assert_chart = |browser: &Browser| {
        let days = browser.assert_shows("2 succeeded 3 failed").texts("tr");
        assert_eq!(days.len(), 1 + 30);
        assert_eq!([&days[1], &days[2], &days[30]], ["Wed 31 Mar 1 2", "Tue 30 Mar 0 0", "Tue 2 Mar 1 1"]);
    };

    assert_chart(browser.open(OVERVIEW).await);
    assert_eq!(browser.click("3 failed").await.texts("details").len(), 3);
    // An hour is counted some minutes after its end.
    app.advance(TimeDelta::minutes(65));
    app.wait_until("(SELECT sum(succeeded + failed) = 5 FROM sign_in_counts)").await;
    app.sql("DELETE FROM audit_events").await;
    let mut browser = Browser::of_owner(&app).await;
    browser.open(OVERVIEW).await.assert_shows("3 succeeded 3 failed").assert_shows("Wed 31 Mar 2 2");
}
