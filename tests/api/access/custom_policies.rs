//! Custom policies: how they are kept, and that they are enforced.

use chrono::TimeDelta;
use serde_json::{Value, json};

use crate::support::{Entity, TestApp, allow, assert_includes, column, deny, policy};

fn with(mut statement: Value, key: &str, value: Value) -> Value {
    statement[key] = value;
    statement
}

fn when(statement: Value, operator: &str, key: &str, value: &str) -> Value {
    with(statement, "Condition", json!({operator: {key: [value]}}))
}

#[actix_web::test]
async fn a_policy_comes_back_unchanged_even_about_other_services() {
    let admin = TestApp::start().await.admin();
    let bucket =
        json!({"Resource": ["obs:*:*:bucket:*"], "Action": ["obs:bucket:Z", "obs:bucket:A"], "Effect": "Allow"});
    let document = policy(&[when(bucket, "StringStartWith", "obs:prefix", "Public"), deny(&["*"])]);

    let created = admin.try_create_role("Storage", document.clone()).await;

    let role = Entity::of(&created.assert_status(201)["role"]);
    assert!(role.name.starts_with(&format!("custom_{}_", admin.account())), "{role:?}");
    let expected =
        json!({"display_name": "Storage", "type": "AX", "catalog": "CUSTOMED", "domain_id": admin.account().id});
    for path in [format!("/v3.0/OS-ROLE/roles/{role}"), format!("/v3/roles/{role}")] {
        let shown = admin.get(path).await;
        assert_includes(&shown.assert_status(200)["role"], expected.clone());
        assert_eq!(shown["role"]["policy"].to_string(), document.to_string());
    }
    assert_eq!(admin.get("/v3.0/OS-ROLE/roles").await.names("roles"), [role.name.as_str()]);
    assert_eq!(admin.get(format!("/v3/roles?domain_id={}", admin.account())).await.names("roles"), [role.name]);
}

#[actix_web::test]
async fn policies_are_paged() {
    let admin = TestApp::start().await.admin();
    for name in ["a", "b", "c"] {
        admin.create_role(name, &[allow(&["*"])]).await;
    }
    let page = |number| admin.get(format!("/v3.0/OS-ROLE/roles?page={number}&per_page=2"));

    let (first, second) = (page(1).await, page(2).await);

    let mut names = [column(&first["roles"], "display_name"), column(&second["roles"], "display_name")].concat();
    names.sort();
    assert_eq!((names.concat().as_str(), &second["total_number"]), ("abc", &json!(3)));
    page(0).await.assert_error(400, "IAM.0007");
}

#[actix_web::test]
async fn a_document_beyond_the_limits_is_refused_and_changes_nothing() {
    let admin = TestApp::start().await.admin();
    let path = format!("/v3.0/OS-ROLE/roles/{}", admin.create_role("kept", &vec![allow(&["a:b:c"; 50]); 8]).await);
    let before = admin.get("/v3.0/OS-ROLE/roles").await.json;
    let any = || allow(&["obs:*:*"]);

    for document in [
        json!({"Version": "1.0", "Statement": [any()]}),
        policy(&[]),
        policy(&vec![any(); 9]),
        policy(&[allow(&[])]),
        policy(&[allow(&["a:b:c"; 101])]),
        policy(&[allow(&[&"a".repeat(129)])]),
        policy(&[allow(&[&*"a".repeat(100); 70])]),
        policy(&[with(any(), "Effect", json!("Maybe"))]),
        policy(&[with(any(), "Resource", json!(vec!["obs:*:*:bucket:*"; 11]))]),
        policy(&[with(any(), "Conditions", json!({"Bool": {"g:MFAPresent": ["true"]}}))]),
    ] {
        admin.try_create_role("new", document.clone()).await.assert_error(400, "IAM.0007");
        admin
            .patch(&path, json!({"role": {"description": "new", "policy": document}}))
            .await
            .assert_error(400, "IAM.0007");
    }
    admin.patch(&path, json!({"role": {"type": "AA"}})).await.assert_error(400, "IAM.0007");
    admin
        .post("/v3.0/OS-ROLE/roles", json!({"role": {"display_name": "new", "type": "AX"}}))
        .await
        .assert_error(400, "1100");
    admin.try_create_role("KEPT", policy(&[any()])).await.assert_error(409, "IAM.0005");

    assert_eq!(admin.get("/v3.0/OS-ROLE/roles").await.json, before);
}

#[actix_web::test]
async fn a_policy_in_use_counts_its_grants_and_is_not_deleted() {
    let admin = TestApp::start().await.admin();
    let (group, role) = (admin.create_group("staff").await, admin.create_role("storage", &[allow(&["obs:*:*"])]).await);
    let path = format!("/v3.0/OS-ROLE/roles/{role}");
    admin.grant(&group, &role).await;

    assert_eq!(admin.get(&path).await["role"]["references"], 1);
    admin.delete(&path).await.assert_error(409, "IAM.0005");

    admin.delete(format!("/v3/groups/{group}")).await.assert_status(204);
    admin.delete(&path).await.assert_status(200);
    admin.get(&path).await.assert_not_found();
}

#[actix_web::test]
async fn an_edit_to_a_policy_decides_the_very_next_request() {
    let admin = TestApp::start().await.admin();
    let role = admin.create_role("trial", &[deny(&["*"])]).await;
    let ines = admin.member_with_role("ines", &role).await;
    let list = || allow(&["iam:users:listUsers"]);
    let never = || deny(&["iam:users:listUsers"]);

    for (statements, status) in [
        (vec![list()], 200),
        (vec![allow(&["iam:users:getUser", "iam:groups:*", "obs:*:*"])], 403),
        (vec![allow(&["iam:*:list*"])], 200),
        (vec![allow(&["iam:users:list"])], 403),
        (vec![allow(&["iam:USERS:LISTUSERS"])], 200),
        (vec![allow(&["*"])], 200),
        (vec![list(), never()], 403),
        (vec![deny(&["iam:*:*"]), list()], 403),
        (vec![list(), deny(&["iam:users:deleteUser", "obs:*:*"])], 200),
        (vec![with(list(), "Resource", json!(["obs:*:*:bucket:*"]))], 403),
        (vec![when(list(), "StringEquals", "g:UserName", "ines")], 200),
        (vec![when(list(), "StringEquals", "g:UserName", "omar")], 403),
        (vec![when(list(), "StringEquals", "g:UserId", &ines.user().id)], 200),
        (vec![when(list(), "StringNotEquals", "g:DomainName", "default")], 403),
        (vec![when(list(), "Bool", "g:MFAPresent", "true")], 403),
        (vec![list(), when(never(), "StringEquals", "g:UserName", "omar")], 200),
        // What iamd cannot evaluate never allows, and always denies.
        (vec![when(list(), "StringEquals", "g:Weather", "fine")], 403),
        (vec![when(list(), "StringRhymes", "g:UserName", "ines")], 403),
        (vec![list(), when(never(), "StringEquals", "g:Weather", "foul")], 403),
    ] {
        let change = json!({"role": {"policy": policy(&statements)}});
        admin.patch(format!("/v3.0/OS-ROLE/roles/{role}"), change).await.assert_status(200);

        assert_eq!(ines.get("/v3/users").await.status, status, "{}", json!(statements));
    }
}

#[actix_web::test]
async fn a_token_loses_what_its_project_allowed_with_the_last_role_there() {
    let admin = TestApp::start().await.admin();
    let in_lab = when(allow(&["iam:users:listUsers"]), "StringEquals", "g:ProjectName", "eu-de_lab");
    let (ines, lab) = (admin.member_with_policy("ines", &[in_lab]).await, admin.create_project("eu-de_lab").await);
    let grant = admin.project_grant(&lab, &admin.find("groups", "ines").await, &admin.find("roles", "readonly").await);
    admin.grant_at(&grant).await;
    let scoped = admin.app.client_of(&ines.rescope(json!({"project": {"id": lab.id}})).await);
    scoped.get("/v3/users").await.assert_status(200);

    admin.delete(grant).await.assert_status(204);

    scoped.get("/v3/users").await.assert_forbidden();
}

#[actix_web::test]
async fn conditions_see_the_clock_and_the_tokens_project() {
    let admin = TestApp::start().await.admin();
    let until_noon = when(allow(&["iam:users:listUsers"]), "DateLessThan", "g:CurrentTime", "2027-03-01T12:00:00Z");
    let in_germany = when(allow(&["iam:groups:listGroups"]), "StringStartWith", "g:ProjectName", "eu-de");
    let role = admin.create_role("visitor", &[until_noon, in_germany]).await;
    let ines = admin.member_with_role("ines", &role).await;
    admin.grant_at(admin.inherited_grant(&admin.find("groups", "ines").await, &role)).await;
    let in_project = admin.app.client_of(&ines.rescope(json!({"project": {"name": "eu-de"}})).await);

    ines.get("/v3/groups").await.assert_forbidden();
    in_project.get("/v3/groups").await.assert_status(200);

    ines.get("/v3/users").await.assert_status(200);
    admin.app.advance(TimeDelta::hours(4));
    ines.get("/v3/users").await.assert_forbidden();
}

#[actix_web::test]
async fn a_deny_binds_an_administrator_but_not_the_owner() {
    let owner = TestApp::start().await.admin();
    let deputy = owner.second_admin("deputy").await;
    let role = owner.create_role("no deleting", &[deny(&["iam:*:delete*"])]).await;
    let path = format!("/v3/users/{}", owner.create_user(json!({"name": "ines"})).await);

    owner.grant(&owner.find("groups", "admin").await, &role).await;

    deputy.get(&path).await.assert_status(200);
    deputy.delete(&path).await.assert_forbidden().assert_mentions("iam:users:deleteUser");
    owner.delete(&path).await.assert_status(204);
}

#[actix_web::test]
async fn a_key_that_comes_twice_in_a_policy_is_refused_by_name() {
    let admin = TestApp::start().await.admin();
    let role = admin.create_role("edited", &[allow(&["obs:*:*"])]).await;

    for (key, rest) in [
        ("Effect", r#""Effect": "Deny", "Effect": "Allow"}]}"#),
        ("Effect", r#""Effect": "Deny", "\u0045ffect": "Allow"}]}"#),
        ("Bool", r#""Effect": "Allow", "Condition": {"Bool": {"g:MFAPresent": ["true"]}, "Bool": {"a": ["b"]}}}]}"#),
        (
            "g:UserName",
            r#""Effect": "Allow", "Condition": {"StringEquals": {"g:UserName": ["a"], "g:UserName": ["b"]}}}]}"#,
        ),
        ("Statement", r#""Effect": "Deny"}], "Statement": [{"Effect": "Allow", "Action": ["*"]}]}"#),
        ("policy", r#""Effect": "Deny"}]}, "policy": {}"#),
    ] {
        let start =
            r#""display_name": "new", "type": "AX", "policy": {"Version": "1.1", "Statement": [{"Action": ["*"]"#;
        for (method, path) in
            [("POST", "/v3.0/OS-ROLE/roles".to_owned()), ("PATCH", format!("/v3.0/OS-ROLE/roles/{role}"))]
        {
            let reply = admin.request(method, path).body(format!(r#"{{"role": {{{start}, {rest}}}}}"#)).await;
            reply.assert_error(400, "IAM.0011").assert_mentions(&format!("{key:?} twice"));
        }
    }
}

#[actix_web::test]
async fn the_last_of_many_policies_with_conditions_counts() {
    let admin = TestApp::start().await.admin();
    let ines = admin.member_with_policy("ines", &[allow(&["iam:users:listUsers"])]).await;
    let group = admin.find("groups", "ines").await;

    for (number, name) in (0..12).map(|number| (number, if number < 11 { "omar" } else { "ines" })) {
        ines.get("/v3/users").await.assert_status(200);
        let statement =
            json!({"Effect": "Deny", "Action": ["iam:*"], "Condition": {"StringEquals": {"g:UserName": [name]}}});
        admin.grant(&group, &admin.create_role(&format!("limit{number}"), &[statement]).await).await;
    }

    ines.get("/v3/users").await.assert_forbidden();
}
