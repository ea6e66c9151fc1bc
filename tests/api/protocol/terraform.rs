//! The calls of the Open Telekom Cloud Terraform provider. Its Go SDK accepts only certain statuses, and fails on a
//! field of the wrong JSON type.

use serde_json::{Value, json};

use crate::support::{
    ACCOUNT, Client, Entity, OWNER, OWNER_PASSWORD, PASSWORD, Reply, Scheme, TestApp, assert_includes, password_login,
};

/// The provider's domain client in AK/SK mode.
async fn provider() -> Client {
    // Version 1.36.23 takes no 204 for the deletion of a project.
    let admin = TestApp::builder().set("IAMD_COMPATIBILITY__PROJECT_DELETE_200", true).start().await.admin();
    admin.with_key(&admin.create_key(admin.user()).await, Scheme::Go)
}

/// Null is fine anywhere. Every field that is not named must be a string.
#[track_caller]
fn assert_types(object: &Value, booleans: &[&str], integers: &[&str], nested: &[&str]) {
    for (field, value) in object.as_object().unwrap().iter().filter(|(_, value)| !value.is_null()) {
        let is_right = match field.as_str() {
            field if booleans.contains(&field) => value.is_boolean(),
            field if integers.contains(&field) => value.is_i64(),
            field if nested.contains(&field) => value.is_object() || value.is_array(),
            _ => value.is_string(),
        };
        assert!(is_right, "{field} has the wrong type in {object}");
    }
}

#[track_caller]
fn assert_user(user: &Value) {
    assert_types(user, &["enabled", "pwd_status", "is_domain_owner"], &[], &["links", "extra"]);
    assert!(user["status"].is_null(), "{user}");
    assert!(!user["password_expires_at"].as_str().unwrap_or_default().ends_with('Z'), "{user}");
}

/// The SDK merges all of a reply's top-level arrays into one list.
#[track_caller]
fn the_list<'a>(reply: &'a Reply, key: &str) -> &'a [Value] {
    let arrays = reply.assert_status(200).json.as_object().unwrap().values().filter(|value| value.is_array());
    assert_eq!(arrays.count(), 1, "{reply}");
    assert!(reply["links"]["next"].is_null(), "{reply}");
    reply[key].as_array().unwrap()
}

#[track_caller]
fn assert_finds_iam(app: &TestApp, catalog: &Value) {
    let service = catalog.as_array().unwrap().iter().find(|service| service["type"] == "identity").unwrap();
    for region in ["*", "eu-de"] {
        let mut endpoints = service["endpoints"].as_array().unwrap().iter();
        let endpoint = endpoints.find(|it| it["region"] == region && it["interface"] == "public").unwrap();
        assert_eq!(endpoint["url"], app.url("/v3"));
    }
}

#[actix_web::test]
async fn it_starts_up_with_a_password_or_a_token() {
    let app = TestApp::start().await;
    let account = json!({"id": app.admin().account().id});

    for (scope, expected) in [
        (
            json!({"project": {"name": "eu-de", "domain": {"name": ACCOUNT}}}),
            json!({"project": {"name": "eu-de", "domain": account}}),
        ),
        (json!({"domain": {"name": ACCOUNT}}), json!({"domain": account})),
    ] {
        let mut body = password_login(ACCOUNT, OWNER, OWNER_PASSWORD);
        body["auth"]["scope"] = scope;
        let login = app.anonymous().post("/v3/auth/tokens", body).await;
        let client = app.client_of(&login);
        let validated = client.validate(client.token()).await;

        assert_eq!(validated.assert_status(200).header("X-Subject-Token"), client.token());
        for token in [&login["token"], &validated["token"]] {
            assert_includes(token, expected.clone());
            chrono::DateTime::parse_from_rfc3339(token["expires_at"].as_str().unwrap()).unwrap();
            assert_finds_iam(&app, &token["catalog"]);
        }
        // In token mode there is no rescoping, so a project token reaches IAM.
        client.get("/v3/users").await.assert_status(200);
    }
}

#[actix_web::test]
async fn it_starts_up_with_an_access_key_even_of_a_user_with_no_permission() {
    let admin = TestApp::start().await.admin();
    let ines = admin.member("ines").await;
    let signed = ines.with_key(&admin.create_key(ines.user()).await, Scheme::Go);

    let projects = signed.get("/v3/projects?name=eu-de").await;
    let [project] = the_list(&projects, "projects") else { panic!("{projects}") };
    let catalog = signed.get("/v3/auth/catalog").header("X-Project-Id", Entity::of(project)).await;
    assert_finds_iam(&admin.app, &json!(the_list(&catalog, "catalog")));

    let domains = signed.get(format!("/v3/auth/domains?name={ACCOUNT}")).await;
    let [domain] = the_list(&domains, "domains") else { panic!("{domains}") };
    assert_finds_iam(&admin.app, &signed.get("/v3/auth/catalog").await["catalog"]);
    signed.read_self().header("X-Domain-Id", Entity::of(domain)).await.assert_status(200);
}

#[actix_web::test]
async fn the_user_resource() {
    let provider = provider().await;
    provider.set_password_policy(json!({"password_validity_period": 90})).await;
    let planned = json!({
        "name": "ines", "domain_id": provider.account().id, "enabled": true, "pwd_status": true, "access_mode": "programmatic",
        "email": "Ines@example.org", "areacode": "0049", "phone": "15550100", "xuser_type": "TenantIdp", "xuser_id": "1",
    });

    let created = provider.post("/v3.0/OS-USER/users", json!({"user": planned})).await;

    assert_user(&created.assert_status(201)["user"]);
    let user = Entity::of(&created["user"]);
    assert_includes(&provider.show_user(&user).await, planned);
    let protection = provider.get(format!("/v3.0/OS-USER/users/{user}/login-protect")).await;
    assert!([200, 404].contains(&protection.status), "{protection}");
    for change in [json!({}), json!({"password": PASSWORD}), json!({"xuser_type": "", "xuser_id": ""})] {
        assert_user(&provider.update_user(&user, change).await.assert_status(200)["user"]);
        assert_user(&provider.show_user(&user).await);
    }
    provider.delete(format!("/v3/users/{user}")).await.assert_status(204);
    provider.get(format!("/v3.0/OS-USER/users/{user}")).await.assert_not_found();
}

#[actix_web::test]
async fn the_group_and_membership_resources() {
    let provider = provider().await;
    provider.set_password_policy(json!({"password_validity_period": 90})).await;
    let user = provider.create_user(json!({"name": "ines", "password": PASSWORD})).await;

    let created = provider.post("/v3/groups", json!({"group": {"name": "staff", "description": ""}})).await;

    let path = format!("/v3/groups/{}", Entity::of(&created.assert_status(201)["group"]));
    assert_types(&provider.get(&path).await.assert_status(200)["group"], &[], &["create_time"], &["links"]);
    provider.patch(&path, json!({"group": {}})).await.assert_status(200);
    provider.request("PUT", format!("{path}/users/{user}")).await.assert_status(204);
    assert_user(&the_list(&provider.get(format!("{path}/users")).await, "users")[0]);
    assert_eq!(the_list(&provider.get(format!("/v3/users/{user}/groups")).await, "groups"), [created["group"].clone()]);
    provider.delete(format!("{path}/users/{user}")).await.assert_status(204);
    provider.delete(&path).await.assert_status(204);
    provider.get(format!("{path}/users")).await.assert_not_found();
}

#[actix_web::test]
async fn the_credential_resource() {
    let provider = provider().await;
    let planned = json!({"credential": {"user_id": provider.user().id, "description": ""}});

    let created = provider.post("/v3.0/OS-CREDENTIAL/credentials", planned).await;

    let path = format!(
        "/v3.0/OS-CREDENTIAL/credentials/{}",
        created.assert_status(201)["credential"]["access"].as_str().unwrap()
    );
    let updated = provider.put(&path, json!({"credential": {"status": "inactive"}})).await;
    assert_eq!(updated.assert_status(200)["credential"]["status"], "inactive");
    for reply in [created, updated, provider.get(&path).await] {
        assert_types(&reply["credential"], &[], &[], &[]);
    }
    provider.delete(&path).await.assert_status(204);
    provider.get(&path).await.assert_not_found();
}

#[actix_web::test]
async fn the_policy_resources() {
    let provider = provider().await;
    let password_defaults = json!({
        "maximum_consecutive_identical_chars": 0, "minimum_password_age": 0, "minimum_password_length": 8,
        "number_of_recent_passwords_disallowed": 1, "password_not_username_or_invert": true, "password_validity_period": 0,
    });
    let login_defaults = json!({
        "account_validity_period": 0, "lockout_duration": 15, "login_failed_times": 3, "period_with_login_failures": 15,
        "session_timeout": 1395, "show_recent_login_info": false,
    });

    for (kind, planned, text) in [
        ("password", password_defaults, "password_requirements"),
        ("login", json!({"account_validity_period": 90, "show_recent_login_info": true}), "custom_info_for_login"),
        ("login", login_defaults, "custom_info_for_login"),
    ] {
        let (path, key) = (provider.policy_path(kind), format!("{kind}_policy"));

        let written = provider.put(&path, json!({&key: planned})).await;

        assert_includes(&written.assert_status(200)[&key], planned);
        assert_eq!(provider.get(&path).await.assert_status(200).json, written.json);
        for (field, value) in written[&key].as_object().unwrap() {
            assert!(if field == text { value.is_string() } else { value.is_i64() || value.is_boolean() }, "{field}");
        }
    }
}

#[actix_web::test]
async fn the_project_role_and_assignment_resources() {
    let provider = provider().await;
    let (group, project) = (provider.create_group("staff").await, provider.create_project("eu-de_lab").await);
    let statement = json!({
        "Action": ["obs:bucket:GetBucketAcl"], "Effect": "Allow", "Resource": ["OBS:*:*:bucket:test-bucket"],
        "Condition": {"StringStartWith": {"g:ProjectName": ["eu-de"]}},
    });
    let planned = json!({"display_name": "storage", "description": "", "type": "XA", "policy": {"Version": "1.1", "Statement": [statement]}});

    let created = provider.post("/v3.0/OS-ROLE/roles", json!({"role": planned})).await;

    let role = Entity::of(&created.assert_status(201)["role"]);
    let (role_path, project_path) = (format!("/v3.0/OS-ROLE/roles/{role}"), format!("/v3/projects/{project}"));
    let (patched, read) = (provider.patch(&role_path, json!({"role": planned})).await, provider.get(&role_path).await);
    for role in [&created["role"], &patched.assert_status(200)["role"], &read.assert_status(200)["role"]] {
        assert_includes(role, planned.clone());
        assert_types(role, &[], &["references"], &["links", "policy"]);
    }
    let patched = provider.patch(&project_path, json!({"project": {"description": "Trials"}})).await;
    assert_types(&patched.assert_status(200)["project"], &["enabled", "is_domain"], &[], &["links", "tags"]);
    for grant in [
        provider.project_grant(&project, &group, &role),
        provider.account_grant(&group, &role),
        provider.inherited_grant(&group, &role),
    ] {
        provider.request("PUT", &grant).await.assert_status(204);
        provider.head(&grant).await.assert_status(204);
        assert_eq!(the_list(&provider.get(grant.replace(&format!("/{role}"), "")).await, "roles")[0]["id"], role.id);
        provider.delete(&grant).await.assert_status(204);
    }
    for path in [role_path, project_path] {
        provider.delete(&path).await.assert_status(200);
        provider.get(&path).await.assert_not_found();
    }
}
