//! Built-in roles, and granting roles on the account, a project or all projects.

use serde_json::{Value, json};

use crate::support::{TestApp, UNKNOWN_ID, allow, assert_includes, column};

#[actix_web::test]
async fn the_built_in_roles_are_listed_and_cannot_be_changed() {
    let admin = TestApp::start().await.admin();

    let names = admin.get("/v3/roles").await.names("roles");

    assert_eq!(names, ["iam_readonly", "readonly", "secu_admin", "te_admin", "te_agency", "token_validator"]);
    let role = admin.find("roles", "secu_admin").await;
    let shown = admin.get(format!("/v3/roles/{role}")).await;
    assert_includes(&shown["role"], json!({"display_name": "Security Administrator", "domain_id": null}));
    let path = format!("/v3.0/OS-ROLE/roles/{role}");
    admin.patch(&path, json!({"role": {"description": "mine"}})).await.assert_not_found();
    admin.delete(&path).await.assert_not_found();
}

#[actix_web::test]
async fn a_grant_is_made_checked_listed_and_revoked_in_exactly_its_scope() {
    let admin = TestApp::start().await.admin();
    let (group, role) = (admin.create_group("staff").await, admin.find("roles", "readonly").await);
    let project = admin.find("projects", "eu-de").await;
    let grants = [
        admin.account_grant(&group, &role),
        admin.inherited_grant(&group, &role),
        admin.project_grant(&project, &group, &role),
    ];

    for grant in &grants {
        admin.grant_at(grant).await;
        admin.grant_at(grant).await;

        for other in &grants {
            admin.head(other).await.assert_status(if other == grant { 204 } else { 404 });
            let listed = admin.get(other.replace(&format!("/{role}"), "")).await.names("roles");
            assert_eq!(listed.concat(), if other == grant { "readonly" } else { "" });
        }
        for id in [&group.id, &role.id] {
            admin.request("PUT", grant.replace(id, UNKNOWN_ID)).await.assert_not_found();
        }
        admin.delete(grant).await.assert_status(204);
        admin.delete(grant).await.assert_not_found();
    }
}

#[actix_web::test]
async fn a_grant_gives_rights_in_iam_unless_it_is_on_one_project_whatever_the_tokens_scope() {
    let admin = TestApp::start().await.admin();
    let (ines, group) = (admin.member("ines").await, admin.create_group("staff").await);
    let (role, project) = (admin.find("roles", "secu_admin").await, admin.find("projects", "eu-de").await);
    admin.join(&group, ines.user()).await;
    admin.grant_at(admin.project_grant(&project, &group, &role)).await;
    let in_project = admin.app.client_of(&ines.rescope(json!({"project": {"id": project.id}})).await);

    for caller in [&ines, &in_project] {
        for grant in [admin.account_grant(&group, &role), admin.inherited_grant(&group, &role)] {
            caller.get("/v3/users").await.assert_forbidden();
            admin.grant_at(&grant).await;
            caller.get("/v3/users").await.assert_status(200);
            admin.delete(&grant).await.assert_status(204);
        }
        caller.get("/v3/users").await.assert_forbidden();
    }
}

#[actix_web::test]
async fn roles_for_other_services_appear_in_tokens_and_give_no_right_in_iam() {
    let admin = TestApp::start().await.admin();

    for name in ["te_admin", "readonly", "te_agency"] {
        let user = admin.member_with_role(name, &admin.find("roles", name).await).await;

        assert_eq!(column(&user.validate(user.token()).await["token"]["roles"], "name"), [name]);
        user.get("/v3/users").await.assert_forbidden();
    }
}

#[actix_web::test]
async fn assignments_are_listed_and_filtered_in_both_spellings() {
    let admin = TestApp::start().await.admin();
    let (account, project, group) =
        (admin.account(), admin.find("projects", "eu-de").await, admin.create_group("staff").await);
    let (guest, tenant) = (admin.find("roles", "readonly").await, admin.find("roles", "te_admin").await);
    let ines = admin.create_user(json!({"name": "ines"})).await;
    admin.join(&group, &ines).await;
    admin.grant_at(admin.project_grant(&project, &group, &tenant)).await;
    admin.grant_at(admin.inherited_grant(&group, &guest)).await;
    let keystone = async |query: String| -> Value {
        admin.get(format!("/v3/role_assignments?{query}")).await.assert_status(200)["role_assignments"].clone()
    };
    let cloud = async |query: String| -> Value {
        let reply = admin.get(format!("/v3.0/OS-PERMISSION/role-assignments?domain_id={account}&{query}")).await;
        assert_eq!(reply.assert_status(200)["total_num"], reply["role_assignments"].as_array().unwrap().len());
        reply["role_assignments"].clone()
    };

    let named = json!([{
        "group": {"id": group.id, "name": "staff", "domain": {"name": account.name}},
        "role": {"id": tenant.id, "name": "te_admin"},
        "scope": {"project": {"id": project.id, "name": "eu-de", "domain": {"name": account.name}}},
        "links": {"assignment": admin.app.url(admin.project_grant(&project, &group, &tenant))},
    }]);
    assert_includes(&keystone(format!("scope.project.id={project}&include_names=True")).await, named);
    let inherited = json!([{"scope": {"domain": {"id": account.id}, "OS-INHERIT:inherited_to": "projects"}}]);
    assert_includes(&keystone(format!("group.id={group}&role.id={guest}")).await, inherited);
    assert_eq!(keystone(String::new()).await.as_array().unwrap().len(), 3);

    let on_project = json!([{"group": {"id": group.id}, "role": {"id": tenant.id}, "is_inherited": false}]);
    assert_includes(&cloud("scope=project".into()).await, on_project);
    assert_includes(
        &cloud("scope=domain&is_inherited=true".into()).await,
        json!([{"role": {"id": guest.id}, "is_inherited": true}]),
    );
    assert_eq!(cloud(format!("subject.user_id={ines}")).await.as_array().unwrap().len(), 2);
    assert_eq!(cloud(format!("subject.user_id={ines}&include_group=false")).await, json!([]));
}

#[actix_web::test]
async fn roles_are_filtered_by_type_catalog_and_policy_version() {
    let admin = TestApp::start().await.admin();
    let (on_account, on_project) =
        (admin.create_role("a", &[allow(&["*"])]).await, admin.create_role("p", &[allow(&["*"])]).await);
    admin.patch(format!("/v3.0/OS-ROLE/roles/{on_project}"), json!({"role": {"type": "XA"}})).await.assert_status(200);
    let (of_iam, of_others) = ("iam_readonly secu_admin token_validator", "readonly te_admin te_agency");
    let all = "iam_readonly readonly secu_admin te_admin te_agency token_validator";
    let own = format!("domain_id={}", admin.account());

    for (query, expected) in [
        ("type=all", all),
        ("type=domain", all),
        ("type=project", of_others),
        ("catalog=BASE", all),
        ("catalog=base", ""),
        ("permission_type=role", of_others),
        ("permission_type=policy", of_iam),
        ("permission_type=policy&type=project", ""),
        (&format!("{own}&type=domain&catalog=CUSTOMED"), &on_account.name),
        (&format!("{own}&type=project&permission_type=role"), &on_project.name),
        (&format!("{own}&catalog=BASE"), ""),
    ] {
        assert_eq!(admin.get(format!("/v3/roles?{query}")).await.names("roles").join(" "), expected, "{query}");
    }
    for field in ["type", "permission_type"] {
        admin.get(format!("/v3/roles?{field}=AX")).await.assert_error(400, "IAM.0007").assert_mentions(field);
    }
}

#[actix_web::test]
async fn a_grant_that_only_keystone_has_is_refused_with_advice() {
    let admin = TestApp::start().await.admin();
    let (account, user, group) = (admin.account(), admin.user(), admin.find("groups", "admin").await);
    let (project, role) = (admin.find("projects", "eu-de").await, admin.find("roles", "te_admin").await);
    let inherited = format!("roles/{role}/inherited_to_projects");

    for (path, advice) in [
        (format!("projects/{project}/users/{user}/roles/{role}"), "roles go to groups"),
        (format!("domains/{account}/users/{user}/roles/{role}"), "roles go to groups"),
        (format!("OS-INHERIT/domains/{account}/users/{user}/{inherited}"), "roles go to groups"),
        (format!("system/users/{user}/roles/{role}"), "roles go to groups"),
        (format!("system/groups/{group}/roles/{role}"), "no system scope"),
        (format!("OS-INHERIT/projects/{project}/groups/{group}/{inherited}"), "inherit no roles"),
    ] {
        for method in ["PUT", "DELETE"] {
            admin.request(method, format!("/v3/{path}")).await.assert_not_found().assert_mentions(advice);
        }
    }

    let of_user = format!("/v3/role_assignments?user.id={user}");
    assert_eq!(admin.get(&of_user).await["total_num"], 1);
    assert_eq!(admin.get(format!("{of_user}&scope.system=all")).await["role_assignments"], json!([]));
}
