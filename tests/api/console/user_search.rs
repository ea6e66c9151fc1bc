//! The list of users.

use chrono::TimeDelta;
use serde_json::json;

use super::browser::{Browser, encode};
use crate::support::{OWNER_PASSWORD, PASSWORD, TestApp, allow};

pub fn names(browser: &Browser) -> Vec<String> {
    browser.texts("tr").iter().skip(1).map(|row| row.split(' ').next().unwrap().to_owned()).collect()
}

#[actix_web::test]
async fn a_search_goes_by_part_of_the_name_address_or_phone_or_by_the_id() {
    let app = TestApp::start().await;
    let admin = app.admin();
    admin.create_user(json!({"name": "Ines_H", "email": "Ärztin@example.org"})).await;
    let omar = admin.create_user(json!({"name": "omar", "areacode": "49", "phone": "15550100"})).await;
    let mut browser = Browser::of_owner(&app).await;

    for (text, expected) in [
        ("", &["admin", "Ines_H", "omar"][..]),
        ("+NES+", &["Ines_H"]),
        ("%C3%A4RZT", &["Ines_H"]),
        ("_", &["Ines_H"]),
        ("%25", &[]),
        ("5550", &["omar"]),
        ("%2B49+155+50100", &["omar"]),
        ("0049-15550100", &["omar"]),
        ("(0155)+50100", &["omar"]),
        ("155%C2%A0501.00", &["omar"]),
        ("%2B48+155+50100", &[]),
        ("user5550", &[]),
        ("005", &[]),
        ("010", &["omar"]),
        (&omar.id, &["omar"]),
    ] {
        assert_eq!(names(browser.open(format!("/console/users?q={text}")).await), expected, "{text}");
    }
}

#[actix_web::test]
async fn pages_lead_both_ways_and_keep_the_search() {
    let app = TestApp::start().await;
    let all: Vec<_> = (10..70).map(|number| format!("User{number}")).collect();
    for name in all.iter().rev().map(String::as_str).chain(["zoe"]) {
        app.admin().create_user(json!({"name": name})).await;
    }
    let mut browser = Browser::of_owner(&app).await;

    assert_eq!(names(browser.open("/console/users?q=user").await.assert_lacks("Previous")), all[..25]);
    assert_eq!(names(browser.click("Next").await), all[25..50]);
    assert_eq!(names(browser.click("Next").await.assert_lacks("Next")), all[50..]);
    assert_eq!(names(browser.click("Previous").await), all[25..50]);
    assert_eq!(names(browser.click("Previous").await.assert_lacks("Previous")), all[..25]);
}

#[actix_web::test]
async fn the_status_shows_and_filters() {
    let app = TestApp::start().await;
    app.admin().set_password_policy(json!({"password_validity_period": 30})).await;
    app.admin().member("expired").await;
    app.advance(TimeDelta::days(15));
    let admin = app.fresh_admin().await;
    admin.member("expiring").await;
    app.advance(TimeDelta::days(15));
    app.anonymous().change_password(admin.user(), OWNER_PASSWORD, PASSWORD).await.assert_status(204);
    let admin = app.login("admin", PASSWORD).await;
    admin.create_user(json!({"name": "disabled", "enabled": false})).await;
    admin.member("locked").await;
    for _ in 0..5 {
        app.try_login("locked", "wrong").await;
    }
    let mut browser = Browser::signed_in(&app, "admin", PASSWORD).await;

    for row in
        ["disabled Disabled", "expired Active Password expired", "expiring Active Password expiring", "locked Locked"]
    {
        browser.assert_shows(row);
    }
    assert_eq!(names(browser.open("/console/users?status=disabled").await), ["disabled"]);
    assert_eq!(names(browser.open("/console/users?status=expiring").await), ["expired", "expiring"]);
    assert_eq!(names(browser.open("/console/users?status=locked").await), ["locked"]);
    app.advance(TimeDelta::minutes(15));
    browser.open("/console/users?status=locked").await.assert_shows("No user matches.");
}

#[actix_web::test]
async fn a_search_tells_no_more_than_the_list_to_someone_who_may_not_read_users() {
    let app = TestApp::start().await;
    app.admin().create_user(json!({"name": "ines", "areacode": "49", "phone": "15550100"})).await;
    app.admin().member_with_policy("lister", &[allow(&["iam:users:listUsers"])]).await;
    let mut browser = Browser::signed_in(&app, "lister", PASSWORD).await;

    browser.open("/console/users?q=15550100").await.assert_shows("No user matches.");
    browser.open("/console/users").await.assert_shows("ines").assert_lacks("Last sign-in").assert_lacks("Locked");
    assert!(!browser.page.text.contains("class=\"whole\""), "a name leads to a page that is refused");
    browser.open("/console/users?status=locked").await.page.assert_status(403);
}

/// Every page of a search, which must be the same on the way back.
async fn all_pages(browser: &mut Browser, query: &str) -> Vec<String> {
    let mut pages = vec![names(browser.open(format!("/console/users?{query}")).await)];
    while browser.page.text.contains(r#"rel="next""#) {
        pages.push(names(browser.click("Next").await));
    }
    for page in pages.iter().rev().skip(1) {
        assert_eq!(&names(browser.click("Previous").await), page, "{query}");
    }
    pages.concat()
}

#[actix_web::test]
async fn among_thousands_a_search_finds_every_match_and_first_the_names_that_begin_with_it() {
    let app = TestApp::start().await;
    let user = |number: usize| {
        let name = format!("{}{number:04}", ["ann", "bob", "hanna", "zoe"][number / 800]);
        let email = format!("{name}@{}.org", if number.is_multiple_of(97) { "zoë" } else { "example" });
        (name, email, format!("1555{:04}", 9999 - number), !number.is_multiple_of(101))
    };
    let users: Vec<_> = (0..3200).map(user).collect();
    let rows = users.iter().map(|(name, email, phone, enabled)| format!("{name},{email},+49,{phone},{enabled}\n"));
    let file = format!("name,email,areacode,phone,enabled\n{}", rows.collect::<String>());
    app.command(&["user", "import", "-"]).input(file).await.assert_success();
    let mut browser = Browser::of_owner(&app).await;

    // With statistics, the search leaves out the trigrams that most users have.
    for statistics in ["SELECT ''", "ANALYZE users"] {
        app.sql(statistics).await;
        for (text, only_disabled) in
            [("zoe3199@example.org", false), ("319", false), ("zoë", false), ("ë", false), ("anna23", false)]
                .into_iter()
                .chain([("6999", false), ("zz", false), ("", true), ("ann", true), ("zo", true), ("example", true)])
        {
            let holds = |value: &str| value.contains(text);
            let matches = users.iter().filter(|(name, email, phone, enabled)| {
                (holds(name) || holds(email) || holds(&format!("49{phone}"))) && !(only_disabled && *enabled)
            });
            let mut expected: Vec<_> = matches.map(|(name, ..)| name.as_str()).collect();
            expected.sort_by_key(|name| (!name.starts_with(text), *name));
            let query = encode([("q", text), ("status", if only_disabled { "disabled" } else { "" })]);
            assert_eq!(all_pages(&mut browser, &query).await, expected, "{query}");
        }
    }
    let last = app.admin().find("users", "zoe3199").await;
    assert_eq!(all_pages(&mut browser, &format!("q={last}")).await, ["zoe3199"]);
    app.admin().update_user(&last, json!({"email": "renamed@example.org"})).await.assert_status(200);
    assert_eq!(all_pages(&mut browser, "q=renamed").await, ["zoe3199"]);
}
