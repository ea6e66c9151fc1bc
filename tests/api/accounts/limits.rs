//! How many of each thing an account may have.

use serde_json::json;

use crate::support::{Builder, DEVICES, PASSWORD, Reply, TestApp, allow, column, free_address, policy};

#[track_caller]
fn assert_at_limit(reply: &Reply, key: &str) {
    reply.assert_error(400, "IAM.0007").assert_mentions("at most 2 ").assert_mentions(&format!("limits.{key}"));
}

fn with_limits_of_two(app: &TestApp) -> impl Future<Output = TestApp> {
    let limit = |node: Builder, key| node.set(&format!("IAMD_LIMITS__{key}"), 2);
    ["GROUPS", "PROJECTS", "POLICIES", "GRANTS"].into_iter().fold(app.another_node(), limit).start()
}

#[actix_web::test]
async fn one_more_than_the_limit_is_refused_with_the_name_of_the_setting() {
    let app = with_limits_of_two(&TestApp::start().await).await;
    let (admin, statements) = (app.admin(), [allow(&["obs:*:*"])]);
    let group = admin.create_group("second").await;
    admin.create_project("eu-de_second").await;
    let roles = [admin.create_role("first", &statements).await, admin.create_role("second", &statements).await];
    admin.grant(&group, &roles[0]).await;

    assert_at_limit(&admin.post("/v3/groups", json!({"group": {"name": "third"}})).await, "groups");
    assert_at_limit(&admin.post("/v3/projects", json!({"project": {"name": "eu-de_third"}})).await, "projects");
    assert_at_limit(&admin.try_create_role("third", policy(&statements)).await, "policies");
    assert_at_limit(&admin.request("PUT", admin.account_grant(&group, &roles[1])).await, "grants");
    app.command(&["user", "import", "-"]).input("name,groups\nines,third\n").await.assert_refusal("limits.groups");
    app.create_account("other").await.create_group("second").await;
}

#[actix_web::test]
async fn what_is_stored_above_a_limit_keeps_working() {
    let roomy = TestApp::start().await;
    for name in ["ines", "omar", "uma"] {
        roomy.admin().member_with_policy(name, &[allow(&["iam:groups:*"])]).await;
    }
    let app = with_limits_of_two(&roomy).await;
    let (admin, uma) = (app.admin(), app.login("uma", PASSWORD).await);

    let group = uma.find("groups", "uma").await;
    uma.patch(format!("/v3/groups/{group}"), json!({"group": {"description": "edited"}})).await.assert_status(200);
    admin.join(&group, admin.user()).await;
    admin.delete(format!("/v3/groups/{group}")).await.assert_status(204);
}

#[actix_web::test]
async fn an_account_cannot_fill_the_queue_of_mail() {
    let node = TestApp::builder().set("IAMD_LIMITS__QUEUED_MAIL", 2);
    let admin = node.set("IAMD_MAIL__SMTP_URL", format!("smtp://{}", free_address())).start().await.admin();
    let user = admin.create_user(json!({"name": "ines", "email": "ines@example.org"})).await;
    for _ in 0..2 {
        assert!(admin.send_welcome(&user).await.status < 300);
    }

    assert_at_limit(&admin.send_welcome(&user).await, "queued_mail");
}

#[actix_web::test]
async fn the_lists_of_devices_and_protections_are_whole_across_batches() {
    let app = TestApp::start().await;
    let crowd = (1..2000).fold("name\n".to_owned(), |file, number| file + &format!("user-{number}\n"));
    app.command(&["user", "import", "-"]).input(crowd).await.assert_success();
    app.sql(
        "INSERT INTO login_protections SELECT account_id, id, false FROM users;
         INSERT INTO mfa_devices SELECT account_id, u.id, name, k.id, false, 0 FROM users u, sealing_keys k LIMIT 1001",
    )
    .await;

    let protections = &app.admin().get("/v3.0/OS-USER/login-protects").await["login_protects"];
    let devices = &app.admin().get(DEVICES).await["virtual_mfa_devices"];

    for (list, length) in [(protections, 2000), (devices, 1001)] {
        let users = column(list, "user_id");
        assert!(users.len() == length && users.is_sorted_by(|a, b| a < b), "{}", users.len());
    }
}
