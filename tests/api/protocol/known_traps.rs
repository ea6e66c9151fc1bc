//! Inputs that broke other identity servers.

use futures_util::future::join_all;
use serde_json::{Value, json};

use crate::support::{
    ACCOUNT, OWNER_PASSWORD, PASSWORD, TestApp, allow, assert_includes, password_login, policy, tally,
};

#[actix_web::test]
async fn a_name_in_another_case_is_taken() {
    let admin = TestApp::start().await.admin();
    admin.create_user(json!({"name": "mira.holt"})).await;

    admin.try_create_user(json!({"name": "Mira.Holt"})).await.assert_error(400, "1109");
}

#[actix_web::test]
async fn a_look_alike_letter_makes_no_name_and_finds_none() {
    let app = TestApp::start().await;
    app.admin().member("karla").await;

    app.admin().try_create_user(json!({"name": "k\u{430}rla"})).await.assert_error(400, "1101");
    app.try_login("\u{212a}arla", PASSWORD).await.assert_error(401, "IAM.0062");
}

#[actix_web::test]
async fn a_country_code_in_another_spelling_is_taken() {
    let admin = TestApp::start().await.admin();
    admin.create_user(json!({"name": "ines", "areacode": "0049", "phone": "15550100"})).await;
    let omar = admin.create_user(json!({"name": "omar"})).await;

    admin.update_user(&omar, json!({"areacode": "+49", "phone": "15550100"})).await.assert_error(400, "1111");
}

#[actix_web::test]
async fn empty_values_do_not_collide() {
    let admin = TestApp::start().await.admin();

    for name in ["ines", "omar"] {
        let user = admin.create_user(json!({"name": name, "email": format!("{name}@example.org")})).await;
        let empty = json!({"email": "", "areacode": "", "phone": "", "xuser_type": "", "xuser_id": ""});
        admin.update_user(&user, empty).await.assert_status(200);
    }
}

#[actix_web::test]
async fn a_partial_change_brings_no_default_back() {
    let admin = TestApp::start().await.admin();
    let kept = json!({"name": "ines", "enabled": false, "pwd_status": false, "access_mode": "console", "email": "i@example.org"});
    let user = admin.create_user(kept.clone()).await;

    for change in [json!({"description": "On leave"}), json!({"password": PASSWORD})] {
        assert_includes(&admin.update_user(&user, change).await.assert_status(200)["user"], kept.clone());
    }
    admin.patch(format!("/v3/users/{user}"), json!({"user": {"password": "Other-Passw0rd"}})).await.assert_status(200);

    assert_includes(&admin.show_user(&user).await, kept);
}

#[actix_web::test]
async fn a_users_own_values_are_no_duplicates() {
    let admin = TestApp::start().await.admin();
    let values = json!({"name": "ines", "email": "ines@example.org", "areacode": "0049", "phone": "15550100"});
    let user = admin.create_user(values.clone()).await;

    admin.update_user(&user, values).await.assert_status(200);
}

#[actix_web::test]
async fn twenty_parallel_creations_of_one_name_have_one_winner() {
    let admin = TestApp::builder().parallel().start().await.admin();

    let replies = join_all((0..20).map(|_| admin.try_create_user(json!({"name": "ines"})).into_future())).await;

    assert_eq!(tally(&replies), "1 × 201, 19 × 400 1109");
}

#[actix_web::test]
async fn a_history_of_two_counts_the_current_password() {
    let admin = TestApp::start().await.admin();
    admin.set_password_policy(json!({"number_of_recent_passwords_disallowed": 2})).await;
    let user = admin.create_user(json!({"name": "ines", "password": "Password-A"})).await;
    let set = |password: &str| admin.update_user(&user, json!({"password": password}));
    set("Password-B").await.assert_status(200);
    set("Password-C").await.assert_status(200);

    set("Password-C").await.assert_error(400, "1108");
    set("Password-B").await.assert_error(400, "1108");
    set("Password-A").await.assert_status(200);
}

/// Copies of `value`, each with a NUL in another of its strings.
fn with_a_nul(value: &Value) -> Vec<Value> {
    fn replaced<K: serde_json::value::Index>(value: &Value, key: K) -> Vec<Value> {
        let put_back = |part| {
            let mut copy = value.clone();
            copy[&key] = part;
            copy
        };
        with_a_nul(&value[&key]).into_iter().map(put_back).collect()
    }
    match value {
        Value::String(text) => vec![json!(format!("{text}\0"))],
        Value::Array(items) => (0..items.len()).flat_map(|index| replaced(value, index)).collect(),
        Value::Object(fields) => fields.keys().flat_map(|key| replaced(value, key)).collect(),
        _ => Vec::new(),
    }
}

#[actix_web::test]
async fn a_nul_in_any_string_is_the_clients_error() {
    let admin = TestApp::start().await.admin();
    let ines = admin.member("ines").await;
    let user = json!({"user": {
        "name": "omar", "password": PASSWORD, "email": "o@example.org", "areacode": "49", "phone": "1",
        "xuser_type": "TenantIdp", "xuser_id": "1", "description": "d", "access_mode": "default",
    }});
    let mut statement = allow(&["obs:*:*"]);
    statement["Resource"] = json!(["obs:*:*:bucket:*"]);
    statement["Condition"] = json!({"StringEquals": {"g:UserName": ["ines"]}});
    let role = json!({"display_name": "r", "type": "AX", "description": "d", "policy": policy(&[statement])});
    let mut login = password_login(ACCOUNT, "admin", OWNER_PASSWORD);
    login["auth"]["scope"] = json!({"project": {"name": "eu-de", "domain": {"name": ACCOUNT}}});
    let (id, new_password) = (ines.user(), json!({"original_password": PASSWORD, "password": "Other-Passw0rd"}));

    for (caller, method, path, body) in [
        (&admin, "PUT", format!("/v3.0/OS-USER/users/{}", admin.create_user(json!({"name": "x"})).await), user),
        (&admin, "POST", "/v3/users".into(), json!({"user": {"name": "y", "default_project_id": "p"}})),
        (
            &ines,
            "PUT",
            format!("/v3.0/OS-USER/users/{id}/info"),
            json!({"user": {"email": "i@example.org", "mobile": "49-2"}}),
        ),
        (
            &admin,
            "POST",
            "/v3.0/OS-CREDENTIAL/credentials".into(),
            json!({"credential": {"user_id": id.id, "description": "d"}}),
        ),
        (&ines, "POST", format!("/v3/users/{id}/password"), json!({"user": new_password})),
        (&admin, "POST", "/v3/groups".into(), json!({"group": {"name": "g", "description": "d"}})),
        (&admin, "POST", "/v3/projects".into(), json!({"project": {"name": "eu-de_p", "description": "d"}})),
        (&admin, "POST", "/v3.0/OS-ROLE/roles".into(), json!({"role": role})),
        (&admin, "PUT", admin.policy_path("login"), json!({"login_policy": {"custom_info_for_login": "hello"}})),
        (&admin, "POST", "/v3/auth/tokens".into(), login),
    ] {
        for spoilt in with_a_nul(&body) {
            let reply = caller.request(method, &path).json(&spoilt).await;
            assert!((400..500).contains(&reply.status), "{reply}");
        }
        let clean = caller.request(method, &path).json(&body).await;
        assert!(clean.status < 300, "{clean}");
    }
}

#[actix_web::test]
async fn a_nul_in_any_query_or_path_is_the_clients_error() {
    let admin = TestApp::start().await.admin();
    let spec = admin.get("/openapi.json").await;
    let mut paths = vec!["/%00".to_owned()];

    for (path, item) in spec["paths"].as_object().unwrap() {
        let fill = |value: &str| {
            path.split('/').map(|part| if part.starts_with('{') { value } else { part }).collect::<Vec<_>>().join("/")
        };
        if path.contains('{') {
            paths.push(fill("a%00"));
        }
        let in_query = item["get"]["parameters"].as_array().into_iter().flatten().filter(|it| it["in"] == "query");
        paths.extend(in_query.map(|it| format!("{}?{}=a%00", fill(&admin.account().id), it["name"].as_str().unwrap())));
    }

    assert!(paths.contains(&"/v3/users?name=a%00".to_owned()));
    for path in paths {
        let reply = admin.get(path).await;
        assert!((400..500).contains(&reply.status), "{reply}");
    }
}

#[actix_web::test]
async fn a_token_stays_dead_when_its_user_is_enabled_again() {
    let admin = TestApp::start().await.admin();
    let ines = admin.member("ines").await;

    for enabled in [false, true] {
        admin.update_user(ines.user(), json!({"enabled": enabled})).await.assert_status(200);
        ines.read_self().await.assert_unauthenticated();
    }

    admin.app.login("ines", PASSWORD).await.read_self().await.assert_status(200);
}

#[actix_web::test]
async fn each_of_200_parallel_logins_is_answered_or_told_to_retry_while_reads_go_on() {
    let slow_hashing = TestApp::builder()
        .set("IAMD_PASSWORDS__ARGON2_MEMORY_KIB", 19 * 1024)
        .set("IAMD_PASSWORDS__ARGON2_PASSES", 2)
        .set("IAMD_PASSWORDS__HASHING_THREADS", 1)
        .set("IAMD_PASSWORDS__HASHING_QUEUE", 4);
    let app = slow_hashing.start().await;
    let ines = app.admin().member("ines").await;

    let logins = join_all((0..200).map(|_| app.try_login("ines", PASSWORD)));
    let (logins, reads) = tokio::join!(logins, join_all((0..20).map(|_| ines.read_self().into_future())));

    assert_eq!(tally(&reads), "20 × 200");
    let (answered, shed): (Vec<_>, Vec<_>) = logins.iter().partition(|login| login.status == 201);
    assert!(!answered.is_empty() && !shed.is_empty(), "{}", tally(&logins));
    for login in shed {
        assert!(login.assert_error(503, "IAMD.0503").header("Retry-After").parse::<u32>().is_ok());
    }
    app.login("ines", PASSWORD).await;
}
