//! Accounts do not meet. `guards` tries each path with another account's ids; these mix the ids of two.

use serde_json::json;

use crate::support::{ACCOUNT, Client, OWNER, OWNER_PASSWORD, PASSWORD, Scheme, TestApp, allow, password_login};

async fn two_accounts() -> (Client, Client) {
    let app = TestApp::start().await;
    (app.admin(), app.create_account("other").await)
}

#[actix_web::test]
async fn values_policies_and_locks_belong_to_one_account() {
    let (ours, theirs) = two_accounts().await;
    let user = json!({
        "name": "ines", "email": "ines@example.org", "areacode": "49", "phone": "1", "xuser_type": "TenantIdp",
        "xuser_id": "1", "password": "short1",
    });

    for admin in [&ours, &theirs] {
        admin.create_user(user.clone()).await;
        admin.create_group("staff").await;
        admin.create_project("eu-de_lab").await;
        admin.create_role("storage", &[allow(&["obs:*:*"])]).await;
        admin.set_password_policy(json!({"minimum_password_length": 20})).await;
    }
    for _ in 0..5 {
        ours.app.try_login("ines", "Wrong-1").await.assert_error(401, "IAM.0062");
    }

    let login = ours.app.anonymous().post("/v3/auth/tokens", password_login("other", "ines", "short1")).await;
    assert_eq!(ours.app.client_of(&login).account(), theirs.account());
}

#[actix_web::test]
async fn nothing_of_another_account_can_be_joined_or_granted() {
    let (ours, theirs) = two_accounts().await;
    let mut owned = Vec::new();
    for admin in [&ours, &theirs] {
        let role = admin.create_role("all", &[allow(&["*"])]).await;
        owned.push((admin.create_group("staff").await, role, admin.find("projects", "eu-de").await));
    }
    let [(group, role, project), (their_group, their_role, their_project)] = &owned[..] else { unreachable!() };
    let before = ours.app.stored_text().await;

    for path in [
        format!("/v3/groups/{group}/users/{}", theirs.user()),
        format!("/v3/groups/{their_group}/users/{}", ours.user()),
        ours.account_grant(group, their_role),
        ours.account_grant(their_group, role),
        theirs.account_grant(group, role),
        ours.inherited_grant(group, their_role),
        ours.inherited_grant(their_group, role),
        theirs.inherited_grant(group, role),
        ours.project_grant(their_project, group, role),
        ours.project_grant(project, their_group, role),
        ours.project_grant(project, group, their_role),
    ] {
        for method in ["PUT", "HEAD", "DELETE"] {
            ours.request(method, &path).await.assert_not_found();
        }
    }

    assert_eq!(ours.app.stored_text().await, before);
}

#[actix_web::test]
async fn a_body_cannot_put_anything_into_another_account() {
    let (ours, theirs) = two_accounts().await;
    let (account, region) = (&theirs.account().id, theirs.find("projects", "eu-de").await);
    let ines = ours.member("ines").await;

    for (path, kind) in
        [("/v3.0/OS-USER/users", "user"), ("/v3/users", "user"), ("/v3/groups", "group"), ("/v3/projects", "project")]
    {
        ours.post(path, json!({kind: {"name": "eu-de_x", "domain_id": account}})).await.assert_forbidden();
    }
    ours.post("/v3/projects", json!({"project": {"name": "eu-de_x", "parent_id": region.id}})).await.assert_status(400);
    ours.try_create_key(theirs.user()).await.assert_not_found();
    ours.change_password(theirs.user(), OWNER_PASSWORD, PASSWORD).await.assert_not_found();
    ours.patch(format!("/v3/users/{}", ines.user()), json!({"user": {"domain_id": account}})).await;

    assert_eq!(ours.show_user(ines.user()).await["domain_id"], ours.account().id);
    assert_eq!(theirs.get("/v3/users").await.names("users"), [OWNER]);
}

#[actix_web::test]
async fn a_filter_finds_nothing_in_another_account() {
    let (ours, theirs) = two_accounts().await;
    let (account, user) = (theirs.account(), theirs.user());
    theirs.create_role("storage", &[allow(&["obs:*:*"])]).await;

    for (path, list) in [
        (format!("/v3/users?domain_id={account}"), "users"),
        (format!("/v3/groups?domain_id={account}"), "groups"),
        (format!("/v3/projects?domain_id={account}"), "projects"),
        (format!("/v3/roles?domain_id={account}"), "roles"),
        ("/v3/domains?name=other".to_owned(), "domains"),
        (format!("/v3/role_assignments?scope.domain.id={account}"), "role_assignments"),
        (format!("/v3/role_assignments?user.id={user}"), "role_assignments"),
        (format!("/iamd/audit-events?target_id={user}"), "events"),
        (format!("/iamd/audit-events?actor_id={user}"), "events"),
    ] {
        let reply = ours.get(path).await;
        assert_eq!(reply.assert_status(200)[list], json!([]), "{reply}");
    }
    ours.get(format!("/v3.0/OS-CREDENTIAL/credentials?user_id={user}")).await.assert_not_found();
}

#[actix_web::test]
async fn no_token_is_scoped_to_another_account() {
    let (ours, theirs) = two_accounts().await;
    let project = theirs.find("projects", "eu-de").await;

    for scope in [
        json!({"domain": {"id": theirs.account().id}}),
        json!({"domain": {"name": "other"}}),
        json!({"project": {"id": project.id}}),
        json!({"project": {"name": "eu-de", "domain": {"name": "other"}}}),
    ] {
        let mut login = password_login(ACCOUNT, OWNER, OWNER_PASSWORD);
        login["auth"]["scope"] = scope.clone();
        ours.app.anonymous().post("/v3/auth/tokens", login).await.assert_not_found();
        ours.rescope(scope).await.assert_not_found();
    }
}

#[actix_web::test]
async fn a_header_does_not_choose_the_account() {
    let (ours, theirs) = two_accounts().await;
    let (key, project) = (ours.create_key(ours.user()).await, theirs.find("projects", "eu-de").await);

    for (header, id) in [("X-Domain-Id", &theirs.account().id), ("X-Project-Id", &project.id)] {
        let reply = ours.get("/v3/users").header(header, id).await;
        assert_eq!(reply.assert_status(200)["users"][0]["domain_id"], ours.account().id);
        for scheme in Scheme::BOTH {
            let reply = ours.with_key(&key, scheme).get("/v3/users").header(header, id).await;
            reply.assert_error(401, "APIGW.0301").assert_mentions(header);
        }
    }
}
