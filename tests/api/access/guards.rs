//! Walks the spec, so that an operation added later is tried too: each refuses a request with no credential, a
//! user with no permission and another account's administrator, unless it is listed here.

use serde_json::{Value, json};

use crate::{
    protocol::spec::{assert_declared, operations},
    support::{Authenticator, Client, Entity, Key, PASSWORD, Request, Scheme, TestApp, allow, policy},
};

/// These take no credential, or one in the body.
const OPEN: [&str; 6] =
    ["GET /", "GET /v3", "GET /healthz", "GET /readyz", "POST /v3/auth/tokens", "POST /v3/users/{user_id}/password"];

/// These tell any user about their own account, or about themselves.
const FOR_EVERY_USER: [&str; 16] = [
    "GET /v3/auth/catalog",
    "GET /v3/auth/domains",
    "GET /v3/auth/projects",
    "GET /v3/domains",
    "GET /v3/domains/{domain_id}",
    "GET /v3/domains/{domain_id}/config/security_compliance",
    "GET /v3/domains/{domain_id}/config/security_compliance/{option}",
    "GET /v3/endpoints",
    "GET /v3/endpoints/{endpoint_id}",
    "GET /v3/projects",
    "GET /v3/projects/{project_id}",
    "GET /v3/regions",
    "GET /v3/regions/{region_id}",
    "GET /v3/services",
    "GET /v3/services/{service_id}",
    "GET /v3.0/OS-CREDENTIAL/credentials",
];

/// Not even an administrator makes these for someone else.
pub const FOR_ONESELF: [&str; 4] = [
    "PUT /v3.0/OS-USER/users/{user_id}/info",
    "POST /v3.0/OS-MFA/virtual-mfa-devices",
    "PUT /v3.0/OS-MFA/mfa-devices/bind",
    "PUT /v3.0/OS-MFA/virtual-mfa-devices/bind",
];

/// One of everything, all connected, for the operations to aim at.
pub struct Targets {
    pub admin: Client,
    victim: Client,
    key: Key,
    device: Authenticator,
    /// Two operations unbind a device.
    second_device: Authenticator,
    group: Entity,
    role: Entity,
    project: Entity,
    endpoint: Value,
    spec: Value,
}

impl Targets {
    pub async fn create() -> Self {
        let admin = TestApp::start().await.admin();
        let (device, group) = (admin.protected_member("victim").await, admin.create_group("victims").await);
        let victim = device.holder.clone();
        admin.update_user(victim.user(), json!({"email": "victim@example.org"})).await.assert_status(200);
        let role = admin.create_role("victims", &[allow(&["obs:*:*"])]).await;
        let project = admin.create_project("eu-de_victims").await;
        admin.join(&group, victim.user()).await;
        admin.grant(&group, &role).await;
        admin.grant_at(admin.inherited_grant(&group, &role)).await;
        admin.grant_at(admin.project_grant(&project, &group, &role)).await;
        let key = admin.create_key(victim.user()).await;
        let endpoint = admin.get("/v3/endpoints").await["endpoints"][0].clone();
        let spec = admin.get("/openapi.json").await.json;
        let second_device = admin.member("neighbour").await.bind_device().await;
        Self { admin, victim, key, device, second_device, group, role, project, endpoint, spec }
    }

    fn parameter(&self, name: &str) -> &str {
        match name {
            "domain_id" => &self.admin.account().id,
            "user_id" => &self.victim.user().id,
            "group_id" => &self.group.id,
            "role_id" => &self.role.id,
            "project_id" => &self.project.id,
            "access_key" => &self.key.access,
            "endpoint_id" => self.endpoint["id"].as_str().unwrap(),
            "service_id" => self.endpoint["service_id"].as_str().unwrap(),
            "serial_number" => &self.device.serial_number,
            "region_id" => "eu-de",
            "option" => "password_regex",
            _ => panic!("give the parameter {name} a value here"),
        }
    }

    /// A valid body, since a refusal of the body would prove nothing about the caller.
    fn body(&self, operation: &str) -> Value {
        let (account, user) = (self.parameter("domain_id"), self.parameter("user_id"));
        let (method, path) = operation.split_once(' ').unwrap();
        let changed = json!({"description": "changed"});
        match (method, path.rsplit('/').next().unwrap()) {
            ("POST", "users") => json!({"user": {"name": format!("new{}", path.len()), "domain_id": account}}),
            ("POST", "groups") => json!({"group": {"name": "new", "domain_id": account}}),
            ("POST", "projects") => json!({"project": {"name": "eu-de_new", "domain_id": account}}),
            ("POST", "roles") => {
                json!({"role": {"display_name": "new", "type": "AX", "policy": policy(&[allow(&["*"])])}})
            }
            ("POST", "credentials") => json!({"credential": {"user_id": user}}),
            (_, "{user_id}") => json!({"user": changed}),
            (_, "{group_id}") => json!({"group": changed}),
            (_, "{project_id}") => json!({"project": changed}),
            (_, "{role_id}") => json!({"role": changed}),
            (_, "{access_key}") => json!({"credential": changed}),
            (_, "tags") => json!({"tags": ["changed"]}),
            (_, "info") => json!({"user": {"email": "new@example.org"}}),
            (_, "virtual-mfa-devices") => json!({"virtual_mfa_device": {"name": "new", "user_id": user}}),
            (_, "bind") => self.device.binding(&self.device.code(0), &self.device.code(1)),
            (_, "unbind") if path.contains("virtual") => self.second_device.unbinding(&self.second_device.code(1)),
            (_, "unbind") => self.device.unbinding(&self.device.code(1)),
            (_, "login-protect") => json!({"login_protect": {"enabled": false}}),
            (_, "password-policy") => json!({"password_policy": {"minimum_password_length": 7}}),
            (_, "login-policy") => json!({"login_policy": {"lockout_duration": 16}}),
            _ => panic!("give {operation} a valid body here"),
        }
    }

    /// Every operation that is not open, as `caller` would send it. Deletions come last, the deepest first.
    pub fn requests(&self, caller: &Client) -> Vec<(String, Request)> {
        let mut all = operations(&self.spec);
        all.retain(|(method, path, _)| !OPEN.contains(&&*format!("{method} {path}")));
        all.sort_by_key(|(method, path, _)| {
            let ends_something = method == "DELETE" || path.ends_with("/revoke-tokens");
            let rank = [path.starts_with("/v3/users/"), path.ends_with("/revoke-tokens")];
            ends_something.then(|| (rank, usize::MAX - path.matches('/').count()))
        });
        assert!(all.len() > 60);
        all.into_iter().map(|(method, path, operation)| self.request(caller, &method, path, operation)).collect()
    }

    fn request(&self, caller: &Client, method: &str, template: &str, operation: &Value) -> (String, Request) {
        let name = format!("{method} {template}");
        let mut request = caller.request(method, template);
        let mut query = Vec::new();
        for parameter in operation["parameters"].as_array().into_iter().flatten() {
            let key = parameter["name"].as_str().unwrap();
            match parameter["in"].as_str().unwrap() {
                "path" => request.path = request.path.replace(&format!("{{{key}}}"), self.parameter(key)),
                "query" if parameter["required"] == true => query.push(format!("{key}={}", self.parameter(key))),
                "header" if key == "X-Subject-Token" => request = request.header(key, self.victim.token()),
                _ => {}
            }
        }
        if !query.is_empty() {
            request.path += &format!("?{}", query.join("&"));
        }
        if operation.get("requestBody").is_some() {
            request = request.json(&self.body(&name));
        }
        (name, request)
    }

    fn ids(&self) -> [&str; 6] {
        ["domain_id", "user_id", "group_id", "role_id", "project_id", "access_key"].map(|name| self.parameter(name))
    }
}

#[actix_web::test]
async fn every_operation_refuses_a_missing_or_false_credential() {
    let targets = Targets::create().await;
    let anyone = targets.admin.app.anonymous();
    let false_key = Key { secret: "guessed".into(), ..targets.key.clone() };

    for (caller, code) in [
        (anyone.clone(), "IAM.0001"),
        (anyone.with_token(PASSWORD), "IAM.0001"),
        (anyone.with_key(&false_key, Scheme::Huawei), "APIGW.0301"),
    ] {
        for (_, request) in targets.requests(&caller) {
            request.await.assert_error(401, code);
        }
    }
}

#[actix_web::test]
async fn every_operation_refuses_a_user_without_the_permission() {
    let targets = Targets::create().await;
    // Every right in every other service.
    let user = targets.admin.member_with_role("ines", &targets.admin.find("roles", "te_admin").await).await;
    let before = targets.admin.app.stored_text().await;

    for (name, request) in targets.requests(&user) {
        let reply = request.clone().await;
        assert_declared(&request.method, &request.path, &reply);
        if FOR_EVERY_USER.contains(&&*name) {
            let text = &reply.assert_status(200).text;
            assert!(!text.contains(targets.parameter("user_id")), "{reply}");
        } else {
            reply.assert_forbidden();
        }
    }

    assert_eq!(targets.admin.app.stored_text().await, before);
}

#[actix_web::test]
async fn the_read_only_role_changes_nothing() {
    let targets = Targets::create().await;
    let auditor = targets.admin.member_with_role("auditor", &targets.admin.find("roles", "iam_readonly").await).await;
    let before = targets.admin.app.stored_text().await;

    for (name, request) in targets.requests(&auditor) {
        let reply = request.await;
        if name.starts_with(['G', 'H']) && !name.ends_with("/v3/auth/tokens") {
            assert!(reply.status < 300, "{reply}");
        } else {
            reply.assert_forbidden();
        }
    }

    assert_eq!(targets.admin.app.stored_text().await, before);
}

#[actix_web::test]
async fn no_operation_lets_another_accounts_administrator_see_or_change_anything() {
    let targets = Targets::create().await;
    let stranger = targets.admin.app.create_account("other").await;
    let trail = targets.admin.events("").await;

    for (name, request) in targets.requests(&stranger) {
        let (path, query) = request.path.split_once('?').unwrap_or((&request.path, ""));
        let aims = |text: &str| targets.ids().iter().any(|id| text.contains(id));
        let (in_path, in_query) = (aims(path) || path == "/v3/auth/tokens", aims(query));
        let in_body = !request.body.is_empty() && !in_path && aims(&targets.body(&name).to_string());

        let reply = request.await;

        if in_path {
            reply.assert_not_found();
        } else if in_body || (in_query && reply.status != 200) {
            assert!([403, 404].contains(&reply.status), "{reply}");
        } else {
            // It acts on the stranger's own account.
            assert!(reply.status < 300 && !aims(&reply.text), "{reply}");
        }
    }

    assert_eq!(targets.admin.events("").await, trail);
}

/// Shows that the refusals above are of the caller, not of the request.
#[actix_web::test]
async fn the_accounts_own_administrator_gets_through_with_a_token_or_either_signature() {
    for scheme in [None, Some(Scheme::Huawei), Some(Scheme::Go)] {
        let targets = Targets::create().await;
        let admin = targets.admin.second_admin("deputy").await;
        let key = admin.create_key(admin.user()).await;

        for (name, request) in targets.requests(&scheme.map_or(admin.clone(), |scheme| admin.with_key(&key, scheme))) {
            let reply = request.await;
            assert_eq!(reply.status < 300, !FOR_ONESELF.contains(&&*name), "{reply}");
        }
    }
}
