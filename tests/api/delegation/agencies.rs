//! Managing agencies and their grants.

use chrono::TimeDelta;
use serde_json::json;

use super::{AGENCIES, Scene};
use crate::support::{Entity, TestApp, UNKNOWN_ID, allow, assert_includes, column};

#[actix_web::test]
async fn an_agency_is_created_found_changed_and_deleted() {
    let owner = TestApp::start().await.admin();
    let partner = owner.app.create_account("partner").await;
    let fields =
        json!({"name": "Ops", "trust_domain_name": "PARTNER", "trust_domain_id": UNKNOWN_ID, "description": "on call"});

    let created = owner.try_create_agency(fields).await.assert_status(201)["agency"].clone();

    let agency = Entity::of(&created);
    assert_includes(
        &created,
        json!({"domain_id": owner.account().id, "trust_domain_id": partner.account().id, "trust_domain_name": "partner",
               "description": "on call", "duration": "FOREVER", "expire_time": null}),
    );
    assert_eq!(owner.get(format!("{AGENCIES}/{agency}")).await["agency"], created);
    owner.create_agency("own", "default").await;
    for (query, names) in [
        (String::new(), &["Ops", "own"][..]),
        ("name=ops".to_owned(), &["Ops"]),
        (format!("trust_domain_id={}", owner.account()), &["own"]),
        (format!("domain_id={}", partner.account()), &[]),
        ("page=2&per_page=1".to_owned(), &["own"]),
    ] {
        assert_eq!(owner.get(format!("{AGENCIES}?{query}")).await.names("agencies"), names, "{query}");
    }
    let changed = owner.update_agency(&agency, json!({"trust_domain_id": owner.account().id})).await;
    assert_includes(&changed["agency"], json!({"trust_domain_name": "default", "description": "on call"}));
    let quotas = owner.get(format!("/v3.0/OS-QUOTA/domains/{}?type=agency", owner.account())).await;
    assert_eq!(quotas["quotas"]["resources"][0]["used"], 2);

    owner.delete(format!("{AGENCIES}/{agency}")).await.assert_status(204);

    owner.get(format!("{AGENCIES}/{agency}")).await.assert_not_found();
    let trail = owner.events(&format!("target_id={agency}")).await;
    assert_eq!(column(&trail, "action"), ["agency.delete", "agency.update", "agency.create"]);
}

#[actix_web::test]
async fn a_bad_field_is_refused() {
    let owner = TestApp::builder().set("IAMD_LIMITS__AGENCIES", 1).start().await.admin();
    let agency = owner.create_agency("ops", "default").await;

    for (field, value, status, code) in [
        ("name", json!(null), 400, "1100"),
        ("name", json!("a/b"), 400, "IAM.0007"),
        ("name", json!("n".repeat(65)), 400, "IAM.0007"),
        ("name", json!("OPS"), 409, "IAM.0005"),
        ("trust_domain_name", json!(""), 400, "1100"),
        ("trust_domain_name", json!("nobody"), 404, "IAM.0004"),
        ("domain_id", json!(UNKNOWN_ID), 403, "IAM.0002"),
        ("duration", json!(0), 400, "IAM.0007"),
        ("duration", json!("3651"), 400, "IAM.0007"),
        ("duration", json!(1.5), 400, "IAM.0007"),
        ("description", json!("d".repeat(256)), 400, "IAM.0007"),
    ] {
        let mut fields = json!({"name": "new", "trust_domain_name": "default"});
        fields[field] = value;
        owner.try_create_agency(fields).await.assert_error(status, code);
    }
    owner.update_agency(&agency, json!({"name": "other"})).await.assert_error(400, "IAM.0007");
    let one_more = owner.try_create_agency(json!({"name": "new", "trust_domain_name": "default"})).await;
    one_more.assert_mentions("limits.agencies");
}

#[actix_web::test]
async fn a_duration_is_given_in_days_read_in_hours_and_survives_a_reply_that_is_sent_back() {
    let owner = TestApp::start().await.admin();
    let fields = json!({"name": "ops", "trust_domain_name": "default", "duration": "ONEDAY"});
    let created = owner.try_create_agency(fields).await["agency"].clone();
    let agency = Entity::of(&created);
    assert_eq!(created["duration"], "24");
    owner.app.advance(TimeDelta::hours(1));

    assert_eq!(owner.update_agency(&agency, created.clone()).await["agency"], created);

    for (duration, hours) in [(json!(3650), "87600"), (json!("2"), "48"), (json!("FOREVER"), "FOREVER")] {
        let changed = owner.update_agency(&agency, json!({"duration": duration})).await["agency"].clone();
        assert_eq!(changed["duration"], hours);
        assert_eq!(changed["expire_time"].is_null(), hours == "FOREVER");
        assert_eq!(owner.update_agency(&agency, changed.clone()).await["agency"], changed);
    }
}

#[actix_web::test]
async fn each_scope_has_its_own_grants() {
    let owner = TestApp::start().await.admin();
    let (agency, project) = (owner.create_agency("ops", "default").await, owner.find("projects", "eu-de").await);
    let role = owner.create_role("lent", &[allow(&["obs:*:*"])]).await;
    let paths = owner.agency_grants(&agency, &role, &project);

    for granted in &paths {
        owner.grant_at(granted).await;

        for path in &paths {
            owner.head(path).await.assert_status(if path == granted { 204 } else { 404 });
            let listed = owner.get(path.replace(&format!("/{role}"), "")).await;
            assert_eq!(listed.names("roles").len(), usize::from(path == granted), "{listed}");
        }
        assert_eq!(owner.get(format!("/v3/roles/{role}")).await["role"]["references"], 1);
        owner.delete(format!("/v3.0/OS-ROLE/roles/{role}")).await.assert_error(409, "IAM.0005");
        for (query, count) in [
            ("subject=agency".to_owned(), 1),
            (format!("subject.agency_id={agency}"), 1),
            (format!("role_id={role}"), 1),
            (format!("role_id={role}&subject=group"), 0),
        ] {
            let records = owner.get(format!("/v3.0/OS-PERMISSION/role-assignments?{query}")).await;
            assert_eq!(records["total_num"], count, "{records}");
        }
        let assignment = &owner.get(format!("/v3/role_assignments?role.id={role}")).await["role_assignments"][0];
        assert_eq!(assignment["agency"]["id"], agency.id);
        assert_eq!(assignment["links"]["assignment"], owner.app.url(granted));

        owner.delete(granted).await.assert_status(204);
        owner.delete(granted).await.assert_not_found();
    }
}

#[actix_web::test]
async fn an_agency_gets_no_administrator_role_and_none_that_the_caller_lacks() {
    let Scene { owner, agency, role, .. } = Scene::lending(&["iam:users:*"]).await;
    let project = owner.find("projects", "eu-de").await;
    let clerk = owner.member_with_policy("clerk", &[allow(&["iam:permissions:*"])]).await;

    for name in ["secu_admin", "te_agency"] {
        for path in owner.agency_grants(&agency, &owner.find("roles", name).await, &project) {
            owner.request("PUT", path).await.assert_forbidden();
        }
    }
    for path in owner.agency_grants(&agency, &role, &project) {
        clerk.request("PUT", path).await.assert_forbidden();
    }
    clerk.delete(owner.agency_grant(&agency, &role)).await.assert_forbidden();
}

#[actix_web::test]
async fn changing_who_gets_an_agencys_roles_takes_the_right_to_hand_them_out() {
    let Scene { owner, agency, role, .. } = Scene::lending(&["iam:users:*"]).await;
    let clerk = owner.member_with_policy("clerk", &[allow(&["iam:agencies:*Agency"])]).await;
    let editor = owner.member_with_policy("editor", &[allow(&["iam:roles:*"])]).await;
    let trust_us = || clerk.update_agency(&agency, json!({"trust_domain_name": "default"}));

    trust_us().await.assert_forbidden();
    clerk.update_agency(&agency, json!({"duration": 5})).await.assert_forbidden();
    clerk.delete(format!("{AGENCIES}/{agency}")).await.assert_forbidden();
    editor.patch(format!("/v3.0/OS-ROLE/roles/{role}"), json!({"role": {"description": "x"}})).await.assert_forbidden();
    clerk.update_agency(&agency, json!({"description": "x", "trust_domain_name": "partner"})).await.assert_status(200);

    owner.delete(owner.agency_grant(&agency, &role)).await.assert_status(204);
    trust_us().await.assert_status(200);
}

#[actix_web::test]
async fn nobody_assumes_a_services_agency_not_even_a_later_account_of_that_name() {
    let owner = TestApp::start().await.admin();
    let agency = owner.create_agency("evs", "op_svc_evs").await;
    let namesake = owner.app.create_account("op_svc_evs").await;

    // As Terraform does with every change.
    let resent = owner.update_agency(&agency, json!({"trust_domain_name": "op_svc_evs", "description": "x"})).await;

    assert_ne!(resent.assert_status(200)["agency"]["trust_domain_id"], namesake.account().id);
    namesake.try_assume("default", "evs").await.assert_not_found();
}
