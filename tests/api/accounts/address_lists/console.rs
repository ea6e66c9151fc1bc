//! Whom the console's address list refuses, and the pages of both lists.

use serde_json::json;

use super::{ALL_OF_IPV4, HERE, allow_only, default_list, list, put_list};
use crate::{
    console::{browser::Browser, password_links::ask_for_link},
    support::{OWNER, OWNER_PASSWORD, PASSWORD, TestApp, assert_includes, column},
};

const ELSEWHERE: &str = "192.0.2.0/24";

#[actix_web::test]
async fn it_stops_sessions_and_sign_ins_but_not_the_api() {
    let app = TestApp::start().await;
    let mut browser = Browser::of_owner(&app).await;
    let create = browser.post("/console/groups/new", &[("name", "web")]);

    allow_only(&app.admin(), "console", &[ELSEWHERE]).await;

    create.await.assert_status(403);
    browser.open("/console/users").await.assert_heading("Not allowed").assert_shows(HERE).page.assert_status(403);
    for (name, password) in [(OWNER, OWNER_PASSWORD), (OWNER, PASSWORD), ("nobody", PASSWORD)] {
        Browser::new(&app).await.sign_in(name, password).await.assert_shows(HERE).page.assert_status(403);
    }
    let admin = app.fresh_admin().await;
    assert_eq!(column(&admin.events("result=failure").await, "failure"), ["address_refused"; 3]);
    allow_only(&admin, "console", &[HERE]).await;
    browser.open("/console/groups").await.assert_heading("Groups").assert_lacks("web");
}

#[actix_web::test]
async fn a_barred_address_gets_no_mail_and_cannot_use_a_link() {
    let app = TestApp::start().await;
    let (admin, mut browser) = (app.admin(), Browser::new(&app).await);
    let ines = admin.create_user(json!({"name": "ines", "email": "ines@example.org"})).await;
    admin.create_user(json!({"name": "omar", "email": "omar@example.org"})).await;
    let usual_answer = ask_for_link(&app, "nobody").await;
    admin.send_welcome(&ines).await;
    let mail = app.next_mail().await;
    browser.open(mail.link_path()).await;

    allow_only(&admin, "console", &[ELSEWHERE]).await;

    assert_eq!(ask_for_link(&app, "omar").await, usual_answer);
    assert!(app.take_mail().await.is_empty());
    let events = admin.events("action=user.request_password_link").await;
    assert!(column(&events, "failure").contains(&"address_refused".to_owned()), "{events}");
    browser.choose_password("Set password", PASSWORD).await.assert_shows(HERE).page.assert_status(403);
    allow_only(&admin, "console", &[HERE]).await;
    browser.open(mail.link_path()).await.choose_password("Set password", PASSWORD).await.assert_shows("is set");
}

#[actix_web::test]
async fn the_api_list_does_not_bind_the_console_which_can_mend_it() {
    let app = TestApp::start().await;
    let mut browser = Browser::of_owner(&app).await;
    browser.open("/console/policies").await.click("API addresses").await.assert_shows(HERE);

    browser.submit("Save changes", &[("entries", ELSEWHERE)]).await.assert_shows("The changes are saved.");

    app.admin().read_self().await.assert_forbidden();
    let change = [("original_password", OWNER_PASSWORD), ("password", PASSWORD), ("repeated", PASSWORD)];
    browser.open("/console/profile/password").await.submit("Change password", &change).await.assert_shows("is changed");
    browser.open("/console/policies/api-addresses").await.submit("Save changes", &[("entries", ALL_OF_IPV4)]).await;
    assert_eq!(list(&app.login(OWNER, PASSWORD).await, "api").await, default_list());
}

#[actix_web::test]
async fn the_page_names_a_faulty_line_and_leaves_entries_in_their_lists() {
    let app = TestApp::start().await;
    let fields = json!({"allow_ip_ranges": [{"ip_range": HERE, "description": "<b>Here</b>"}]});
    put_list(&app.admin(), "console", fields).await.assert_status(200);
    let mut browser = Browser::of_owner(&app).await;
    browser.open("/console/policies/console-addresses").await;
    assert_eq!(browser.value("entries"), "127.0.0.1 <b>Here</b>");

    browser.submit("Save changes", &[("entries", "127.0.0.1\n\n10.0.0.0/40 Lab")]).await;
    assert!(browser.complaint("entries").starts_with("Line 3: the address must have a prefix length"));
    assert_eq!(browser.value("entries"), "127.0.0.1\n\n10.0.0.0/40 Lab");
    browser.submit("Save changes", &[("entries", " ")]).await.assert_shows("must have an entry");
    browser.submit("Save changes", &[("entries", "127.0.0.1\n 10.0.0.0/8 \t The lab\n2001:db8::1-2001:db8::9")]).await;

    let expected = json!({
        "allow_address_netmasks": [{"address_netmask": "10.0.0.0/8", "description": "The lab"}],
        "allow_ip_ranges": [{"ip_range": HERE, "description": ""}],
        "allow_ip_ranges_ipv6": [{"ip_range": "2001:db8::1-2001:db8::9"}],
    });
    assert_includes(&list(&app.admin(), "console").await, expected);
}

#[actix_web::test]
async fn the_page_asks_before_it_shuts_its_user_out() {
    let app = TestApp::start().await;
    let mut browser = Browser::of_owner(&app).await;

    browser.open("/console/policies/console-addresses").await.submit("Save changes", &[("entries", ELSEWHERE)]).await;

    assert!(browser.complaint("entries").contains("your own, 127.0.0.1"));
    assert_eq!(list(&app.admin(), "console").await, default_list());
    browser.submit("Save changes", &[("shut_out", "on")]).await.assert_heading("Not allowed");
}
