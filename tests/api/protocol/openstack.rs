//! The calls of the OpenStack Terraform provider 3.4.0 and of Ansible's `openstack.cloud` 2.5.0, as they sent them.

use serde_json::{Value, json};

use crate::support::{
    ACCOUNT, Client, Entity, OWNER, OWNER_PASSWORD, PASSWORD, TestApp, assert_includes, password_login,
};

/// Both work with a token for a project.
async fn signed_in() -> Client {
    let app = TestApp::start().await;
    let mut login = password_login(ACCOUNT, OWNER, OWNER_PASSWORD);
    login["auth"]["scope"] = json!({"project": {"name": "eu-de", "domain": {"name": ACCOUNT}}});
    app.client_of(&app.anonymous().post("/v3/auth/tokens", login).await)
}

async fn create(client: &Client, kind: &str, fields: Value) -> Entity {
    Entity::of(&client.post(format!("/v3/{kind}s"), json!({kind: fields})).await.assert_status(201)[kind])
}

#[actix_web::test]
async fn the_providers_data_sources_find_one_each() {
    let provider = signed_in().await;

    for (kind, query) in [
        ("services", "name=iam"),
        ("groups", "name=admin"),
        ("projects", "enabled=true&is_domain=false&name=eu-de"),
        ("roles", "name=te_admin"),
        ("users", "name=admin"),
    ] {
        let reply = provider.get(format!("/v3/{kind}?{query}")).await;

        assert_eq!(reply.names(kind).len(), 1, "{reply}");
        // Providers read a service's name and a role's display name from the fields that `extra` would replace.
        assert_eq!(reply[kind][0].get("extra").is_some(), kind == "users", "{reply}");
    }
}

#[actix_web::test]
async fn the_provider_reads_back_the_extra_of_a_user_as_planned() {
    let provider = signed_in().await;
    let planned = json!({
        "name": "mira", "enabled": true, "description": "first", "password": PASSWORD, "email": "Mira@example.org",
        "default_project_id": provider.find("projects", "eu-de").await.id,
    });

    let bare = create(&provider, "user", json!({"enabled": true, "name": "bare"})).await;
    let mira = create(&provider, "user", planned).await;

    assert_eq!(provider.get(format!("/v3/users/{bare}")).await["user"]["extra"], json!({}));
    let path = format!("/v3/users/{mira}");
    assert_eq!(provider.get(&path).await["user"]["extra"], json!({"email": "Mira@example.org"}));
    let changed = provider.patch(&path, json!({"user": {"description": "second", "email": "M@example.org"}})).await;
    for user in [&changed.assert_status(200)["user"], &provider.get("/v3/users?name=mira").await["users"][0]] {
        assert_includes(user, json!({"email": "M@example.org", "extra": {"email": "M@example.org"}}));
    }
    provider.delete(&path).await.assert_status(204);
}

#[actix_web::test]
async fn the_provider_applies_and_destroys_projects_groups_and_grants_twice() {
    let provider = signed_in().await;
    let role = provider.find("roles", "te_admin").await;
    let planned = json!({"name": "eu-de_lab", "description": "first", "enabled": true, "is_domain": false, "tags": ["first", "web"]});

    for _ in 0..2 {
        let project = create(&provider, "project", planned.clone()).await;
        let group = create(&provider, "group", json!({"name": "staff", "description": "first"})).await;
        let (project_path, group_path) = (format!("/v3/projects/{project}"), format!("/v3/groups/{group}"));
        let membership = format!("{group_path}/users/{}", provider.user());
        let grants = [provider.project_grant(&project, &group, &role), provider.account_grant(&group, &role)];
        for path in grants.iter().chain([&membership]) {
            provider.request("PUT", path).await.assert_status(204);
        }

        assert_includes(&provider.get(&project_path).await["project"], planned.clone());
        provider.head(&membership).await.assert_status(204);
        for grant in &grants {
            assert_eq!(provider.get(grant.replace(&format!("/{role}"), "")).await.names("roles"), ["te_admin"]);
        }
        let change = json!({"description": "second", "tags": ["second", "web"]});
        assert_includes(&provider.patch(&project_path, json!({"project": change})).await["project"], change);

        for path in grants.into_iter().chain([membership, project_path, group_path]) {
            provider.delete(path).await.assert_status(204);
        }
    }
}

/// openstacksdk tries a name as an id, and then as a filter.
async fn look_up(ansible: &Client, kinds: &str, name: &str) -> Vec<Value> {
    ansible.get(format!("/v3/{kinds}/{name}")).await.assert_not_found();
    ansible.get(format!("/v3/{kinds}?name={name}")).await.assert_status(200)[kinds].as_array().unwrap().clone()
}

#[actix_web::test]
async fn ansible_finds_nothing_to_change_in_its_second_run() {
    let ansible = signed_in().await;
    let wanted = [
        ("user", json!({"name": "tomas", "enabled": true, "email": "tomas@example.org"})),
        ("group", json!({"name": "analysts"})),
        ("project", json!({"name": "eu-de_reports", "description": "Monthly figures"})),
    ];

    let mut made = Vec::new();
    for (kind, fields) in wanted {
        let (kinds, name) = (format!("{kind}s"), fields["name"].as_str().unwrap());
        assert!(look_up(&ansible, &kinds, name).await.is_empty());
        made.push(create(&ansible, kind, fields.clone()).await);
        assert_includes(&json!(look_up(&ansible, &kinds, name).await), json!([fields]));
    }
    let [user, group, project] = &made[..] else { unreachable!() };
    let role = Entity::of(&look_up(&ansible, "roles", "readonly").await[0]);
    let membership = format!("/v3/groups/{group}/users/{user}");
    let grants = format!("/v3/role_assignments?group.id={group}&role.id={role}&scope.project.id={project}");
    ansible.head(&membership).await.assert_status(404);
    assert_eq!(ansible.get(&grants).await["role_assignments"], json!([]));

    ansible.join(group, user).await;
    ansible.grant_at(ansible.project_grant(project, group, &role)).await;

    ansible.head(&membership).await.assert_status(204);
    assert_includes(&ansible.get(&grants).await["role_assignments"], json!([{"group": {"id": group.id}}]));
}
