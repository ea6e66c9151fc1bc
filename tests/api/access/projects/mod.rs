//! Projects, and tokens that are scoped to one.

mod status;

use serde_json::json;

use crate::support::{ACCOUNT, Entity, PASSWORD, TestApp, assert_includes, column, password_login};

#[actix_web::test]
async fn every_account_has_a_project_for_each_region_also_one_added_later() {
    let app = TestApp::start().await;
    let (admin, other) = (app.admin(), app.create_account("other").await);
    let account = &admin.account().id;
    let first =
        json!([{"name": "eu-de", "domain_id": account, "parent_id": account, "enabled": true, "is_domain": false}]);
    assert_includes(&admin.get("/v3/projects").await["projects"], first);

    app.another_node().set("IAMD_REGIONS", "eu-de,eu-nl").start_without_login().await;

    for admin in [admin, other] {
        assert_eq!(admin.get("/v3/projects").await.names("projects"), ["eu-de", "eu-nl"]);
    }
}

#[actix_web::test]
async fn a_sub_project_takes_its_parent_from_its_name() {
    let admin = TestApp::builder().set("IAMD_REGIONS", "eu-de,eu-nl").start().await.admin();
    let region = admin.find("projects", "eu-nl").await;

    let created = admin.post("/v3/projects", json!({"project": {"name": "eu-nl_lab", "description": "Trials"}})).await;

    assert_includes(&created.assert_status(201)["project"], json!({"parent_id": region.id, "description": "Trials"}));
    let path = format!("/v3/projects/{}", Entity::of(&created["project"]));
    assert_eq!(admin.get(&path).await.json, created.json);
    assert_eq!(admin.get(format!("/v3/projects?parent_id={region}")).await.names("projects"), ["eu-nl_lab"]);
    let renamed = admin.patch(&path, json!({"project": {"name": "eu-nl_shop"}})).await;
    assert_includes(&renamed.assert_status(200)["project"], json!({"name": "eu-nl_shop", "description": "Trials"}));
    admin.patch(&path, json!({"project": {"name": "eu-de_shop"}})).await.assert_error(400, "IAM.0007");

    admin.delete(&path).await.assert_status(204);
    admin.get(&path).await.assert_not_found();
}

#[actix_web::test]
async fn a_setting_answers_a_deletion_with_200() {
    let admin = TestApp::builder().set("IAMD_COMPATIBILITY__PROJECT_DELETE_200", true).start().await.admin();
    let path = format!("/v3/projects/{}", admin.create_project("eu-de_lab").await);

    admin.delete(&path).await.assert_status(200);

    admin.get(&path).await.assert_not_found();
}

#[actix_web::test]
async fn tags_stay_until_they_are_replaced() {
    let admin = TestApp::start().await.admin();
    let tags = json!(["web", "Web", "{a \"b\"}", "NULL", "张"]);

    let created = admin.post("/v3/projects", json!({"project": {"name": "eu-de_lab", "tags": tags}})).await;

    let lab = Entity::of(&created.assert_status(201)["project"]);
    let path = format!("/v3/projects/{lab}");
    for (change, expected) in [
        (json!({"description": "Trials"}), tags.clone()),
        (json!({"tags": null}), tags),
        (json!({"tags": []}), json!([])),
        (json!({"tags": ["db"]}), json!(["db"])),
    ] {
        assert_eq!(admin.patch(&path, json!({"project": change})).await["project"]["tags"], expected);
        assert_eq!(admin.get(&path).await["project"]["tags"], expected);
    }
    let replaced = admin.put(format!("{path}/tags"), json!({"tags": ["mail"]})).await;
    assert_eq!(replaced.assert_status(200).json, json!({"tags": ["mail"]}));
    let event = &admin.events(&format!("target_id={lab}")).await[0];
    assert_eq!(event["changes"], json!({"tags": {"old": ["db"], "new": ["mail"]}}));

    admin.delete(&path).await.assert_status(204);
    assert!(admin.app.sql("SELECT tags::text FROM project_tags").await.is_empty());
}

#[actix_web::test]
async fn a_change_that_waited_for_another_keeps_the_others_tags() {
    let app = TestApp::start().await;
    let path = format!("/v3/projects/{}", app.admin().create_project("eu-de_lab").await);
    let mut other = app.connect().await;
    let tag = "BEGIN; SELECT FROM projects FOR UPDATE;
               INSERT INTO project_tags SELECT account_id, id, '{web}' FROM projects";
    sqlx::raw_sql(tag).execute(&mut other).await.unwrap();
    let commit = async {
        let waiters = "pg_stat_activity WHERE datname = current_database() AND wait_event_type = 'Lock'";
        app.wait_until(&format!("EXISTS (SELECT FROM {waiters})")).await;
        sqlx::raw_sql("COMMIT").execute(&mut other).await.unwrap();
    };

    tokio::join!(app.admin().patch(&path, json!({"project": {"description": "Trials"}})).into_future(), commit);

    assert_includes(&app.admin().get(&path).await["project"], json!({"description": "Trials", "tags": ["web"]}));
}

#[actix_web::test]
async fn projects_are_filtered_by_their_tags() {
    let admin = TestApp::start().await.admin();
    for (name, tags) in [("eu-de_a", json!(["a"])), ("eu-de_ab", json!(["a", "b"])), ("eu-de_c", json!(["c"]))] {
        admin.post("/v3/projects", json!({"project": {"name": name, "tags": tags}})).await.assert_status(201);
    }

    for (query, expected) in [
        ("tags=a", "eu-de_a eu-de_ab"),
        ("tags=b,a", "eu-de_ab"),
        ("tags=A", ""),
        ("tags-any=b%2Cc", "eu-de_ab eu-de_c"),
        ("not-tags=a,b", "eu-de eu-de_a eu-de_c"),
        ("not-tags-any=a,b", "eu-de eu-de_c"),
        ("tags=a&not-tags-any=b", "eu-de_a"),
        ("tags=x&not-tags=a", ""),
    ] {
        for path in ["/v3/projects", "/v3/auth/projects"] {
            assert_eq!(admin.get(format!("{path}?{query}")).await.names("projects").join(" "), expected, "{query}");
        }
    }
}

#[actix_web::test]
async fn bad_tags_and_what_would_not_take_effect_are_refused() {
    let admin = TestApp::start().await.admin();
    let path = format!("/v3/projects/{}", admin.create_project("eu-de_lab").await);
    let numbered = |count| (0..count).map(|number| format!("{number:x>255}")).collect::<Vec<_>>();

    for (field, value, reason) in [
        ("tags", json!(["a,b"]), "comma"),
        ("tags", json!(["a/b"]), "slash"),
        ("tags", json!(["a", ""]), "tags[1] must have 1 to 255"),
        ("tags", json!(["x".repeat(256)]), "1 to 255"),
        ("tags", json!(["a", "a"]), "repeats"),
        ("tags", json!(numbered(81)), "at most 80"),
        ("is_domain", json!(true), "act as a domain"),
        ("options", json!({"immutable": true}), "project options"),
        ("enabled", json!(false), "cannot be disabled"),
    ] {
        let body = json!({"project": {"name": "eu-de_new", field: value}});
        for request in [admin.post("/v3/projects", body.clone()), admin.patch(&path, body)] {
            request.await.assert_error(400, "IAM.0007").assert_mentions(reason);
        }
    }

    assert_eq!(admin.get("/v3/projects").await.names("projects"), ["eu-de", "eu-de_lab"]);
    let harmless = json!({"project": {"tags": numbered(80), "is_domain": false, "options": {}}});
    admin.patch(&path, harmless).await.assert_status(200);
}

#[actix_web::test]
async fn bad_projects_are_refused_and_a_regions_own_stays() {
    let admin = TestApp::start().await.admin();
    let lab = admin.create_project("eu-de_lab").await;
    let region = format!("/v3/projects/{}", admin.find("projects", "eu-de").await);
    let create = |project| admin.post("/v3/projects", json!({"project": project}));

    for name in ["lab", "mars_lab", "eu-de_", &format!("eu-de_{}", "x".repeat(59))] {
        create(json!({"name": name})).await.assert_error(400, "IAM.0007");
    }
    create(json!({"name": "eu-de_deeper", "parent_id": lab.id})).await.assert_error(400, "IAM.0007");
    create(json!({"name": "eu-de_LAB"})).await.assert_error(409, "IAM.0005");
    create(json!({})).await.assert_error(400, "1100");
    admin.patch(&region, json!({"project": {"name": "eu-de_x"}})).await.assert_error(400, "IAM.0007");
    admin.delete(&region).await.assert_error(400, "IAM.0007");

    assert_eq!(admin.get("/v3/projects").await.names("projects"), ["eu-de", "eu-de_lab"]);
}

#[actix_web::test]
async fn a_project_token_needs_a_role_there_and_shows_the_roles_that_hold_there() {
    let app = TestApp::start().await;
    let admin = app.admin();
    let ines = admin.member_with_role("ines", &admin.find("roles", "te_agency").await).await;
    let (group, lab) = (admin.find("groups", "ines").await, admin.create_project("eu-de_lab").await);
    let log_in = |name: &str| {
        let mut login = password_login(ACCOUNT, "ines", PASSWORD);
        login["auth"]["scope"] = json!({"project": {"name": name, "domain": {"name": ACCOUNT}}});
        app.anonymous().post("/v3/auth/tokens", login)
    };
    log_in("eu-de_lab").await.assert_forbidden();
    log_in("eu-de_none").await.assert_not_found();
    admin.rescope(json!({"project": {"id": lab.id}})).await.assert_status(201);

    admin.grant_at(admin.project_grant(&lab, &group, &admin.find("roles", "te_admin").await)).await;

    let token = log_in("eu-de_lab").await.assert_status(201)["token"].clone();
    let project = json!({"id": lab.id, "name": "eu-de_lab", "domain": {"id": admin.account().id, "name": ACCOUNT}});
    assert_includes(&token, json!({"project": project, "roles": [{"name": "te_admin"}]}));
    assert_eq!(token.get("domain"), None);
    log_in("eu-de").await.assert_forbidden();
    for path in ["/v3/auth/projects".to_owned(), format!("/v3/users/{}/projects", ines.user())] {
        assert_eq!(ines.get(path).await.names("projects"), ["eu-de_lab"]);
    }

    admin.grant_at(admin.inherited_grant(&group, &admin.find("roles", "readonly").await)).await;
    admin.create_project("eu-de_later").await;
    assert_eq!(column(&log_in("eu-de_later").await["token"]["roles"], "name"), ["readonly"]);
}

#[actix_web::test]
async fn a_project_token_stops_validating_with_its_last_role_or_its_project() {
    let admin = TestApp::start().await.admin();
    let (ines, group) = (admin.member("ines").await, admin.create_group("staff").await);
    let lab = admin.create_project("eu-de_lab").await;
    let grant = admin.project_grant(&lab, &group, &admin.find("roles", "te_admin").await);
    admin.join(&group, ines.user()).await;

    for taken_away in [grant.clone(), format!("/v3/projects/{lab}")] {
        admin.grant_at(&grant).await;
        let scoped = admin.app.client_of(&ines.rescope(json!({"project": {"id": lab.id}})).await);
        admin.validate(scoped.token()).await.assert_status(200);

        assert!(admin.delete(taken_away).await.status < 300);

        admin.validate(scoped.token()).await.assert_not_found();
    }
}
