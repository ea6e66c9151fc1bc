use crate::{
    console::browser::Browser,
    support::{PASSWORD, TestApp, allow, deny},
};

#[actix_web::test]
async fn the_page_lists_what_a_user_may_do_and_explains_each() {
    let app = TestApp::start().await;
    let ines = app.admin().member_with_policy("ines", &[allow(&["iam:users:*"]), deny(&["iam:*:delete*"])]).await;
    let (mut browser, path) = (Browser::of_owner(&app).await, format!("/console/users/{}/permissions", ines.user()));

    browser.open(&path).await.assert_shows("iam:users:getUser Allowed ines, statement 1, through ines");
    browser
        .assert_shows("iam:users:deleteUser Denied ines, statement 2")
        .assert_shows("iam:groups:getGroup Not allowed");

    browser.click("delete user").await;
    browser.assert_shows("Refused. iam: users: deleteUser is denied by statement 2 of ines, granted to the group ines");
    browser.assert_shows("Applies, but is overruled.");

    browser.open(format!("{path}?action=iam:users:getUsers")).await;
    assert_eq!(browser.complaint("action"), "Action must be one action that exists, such as iam:users:getUser.");
    browser.open(format!("{path}?action=ecs:servers:list")).await.assert_shows("iamd cannot tell.");
}

#[actix_web::test]
async fn reading_users_is_not_enough_to_see_their_permissions() {
    let app = TestApp::start().await;
    let ines = app.admin().member_with_policy("ines", &[allow(&["iam:users:*", "iam:groups:*"])]).await;
    let mut browser = Browser::signed_in(&app, "ines", PASSWORD).await;

    browser.open(format!("/console/users/{}/permissions", ines.user())).await.assert_heading("Not allowed");
}
