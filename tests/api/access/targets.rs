//! A valid request for each operation of the spec.

use serde_json::{Value, json};

use crate::{
    federation::steps as federation,
    protocol::spec::operations,
    support::{Authenticator, Client, Entity, Key, Request, TestApp, allow, identity_provider, policy},
};

/// These take no credential, or one in the body.
const OPEN: [&str; 14] = [
    "GET /",
    "GET /v3",
    "GET /healthz",
    "GET /readyz",
    "POST /v3/auth/tokens",
    "POST /v3/users/{user_id}/password",
    "POST /v3.0/OS-CREDENTIAL/securitytokens",
    "POST /v3.0/OS-AUTH/id-token/tokens",
    "POST /v3.0/OS-FEDERATION/tokens",
    "GET /v3/OS-FEDERATION/identity_providers/{idp_id}/protocols/{protocol_id}/auth",
    "POST /v3/OS-FEDERATION/identity_providers/{idp_id}/protocols/{protocol_id}/auth",
    "GET /v3-ext/auth/OS-FEDERATION/SSO/metadata",
    "POST /v3-ext/auth/OS-FEDERATION/SSO/SAML2/ECP",
    "POST /v3-ext/auth/OS-FEDERATION/SSO/SAML2/POST",
];

/// One of everything, all connected, for the operations to aim at.
pub struct Targets {
    pub admin: Client,
    victim: Client,
    pub key: Key,
    device: Authenticator,
    /// Two operations unbind a device.
    second_device: Authenticator,
    group: Entity,
    role: Entity,
    project: Entity,
    agency: Entity,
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
        let agency = admin.create_agency("victims", "default").await;
        for path in admin.agency_grants(&agency, &role, &project) {
            admin.grant_at(path).await;
        }
        federation::federate(&admin).await;
        // What a creation or a deletion cannot aim at in the provider that is complete.
        federation::put_mapping(&admin, "unused", federation::plain_rules()).await.assert_status(201);
        federation::put_provider(&admin, "begun", json!({})).await.assert_status(201);
        let protocol = format!("{}/begun/protocols/oidc", federation::PROVIDERS);
        admin.put(protocol, json!({"protocol": {}})).await.assert_status(201);
        let key = admin.create_key(victim.user()).await;
        let endpoint = admin.get("/v3/endpoints").await["endpoints"][0].clone();
        let spec = admin.get("/openapi.json").await.json;
        let second_device = admin.member("neighbour").await.bind_device().await;
        Self { admin, victim, key, device, second_device, group, role, project, agency, endpoint, spec }
    }

    pub fn parameter(&self, name: &str) -> &str {
        match name {
            "domain_id" => &self.admin.account().id,
            "user_id" => &self.victim.user().id,
            "group_id" => &self.group.id,
            "role_id" => &self.role.id,
            "project_id" => &self.project.id,
            "agency_id" => &self.agency.id,
            "idp_id" => "acme",
            "mapping_id" => "unused",
            "protocol_id" => "saml",
            "action" => "iam:users:getUser",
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
    pub fn body(&self, operation: &str) -> Value {
        let (account, user) = (self.parameter("domain_id"), self.parameter("user_id"));
        let (method, path) = operation.split_once(' ').unwrap();
        let changed = json!({"description": "changed"});
        let loopback = json!({"allow_address_netmasks": [{"address_netmask": "127.0.0.0/8"}]});
        match (method, path.rsplit('/').next().unwrap()) {
            ("POST", "users") => json!({"user": {"name": format!("new{}", path.len()), "domain_id": account}}),
            ("POST", "groups") => json!({"group": {"name": "new", "domain_id": account}}),
            ("POST", "projects") => json!({"project": {"name": "eu-de_new", "domain_id": account}}),
            ("POST", "roles") => {
                json!({"role": {"display_name": "new", "type": "AX", "policy": policy(&[allow(&["*"])])}})
            }
            ("POST", "credentials") => json!({"credential": {"user_id": user}}),
            ("POST", "agencies") => json!({"agency": {"name": "new", "trust_domain_name": "op_svc_evs"}}),
            (_, "{project_id}") if path.starts_with("/v3-ext") => json!({"project": {"status": "suspended"}}),
            (_, "{agency_id}") => json!({"agency": changed}),
            (_, "{idp_id}") => json!({"identity_provider": changed}),
            (_, "{mapping_id}") => json!({"mapping": {"rules": [federation::plain_rules()[0]]}}),
            (_, "{protocol_id}") => json!({"protocol": {"mapping_id": ""}}),
            (_, "openid-connect-config") => json!({"openid_connect_config": federation::config()}),
            (_, "metadata") => json!({"metadata": identity_provider::metadata(&[identity_provider::Key::Rsa])}),
            (_, "api-acl-policy") => json!({"api_acl_policy": loopback}),
            (_, "console-acl-policy") => json!({"console_acl_policy": loopback}),
            (_, "protect-policy") => json!({"protect_policy": {"operation_protection": true}}),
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
        let path = match operation["operationId"].as_str().unwrap() {
            "createIdentityProvider" | "createMapping" => {
                template.replace("{idp_id}", "new").replace("{mapping_id}", "new")
            }
            "createProtocol" | "createOpenIdConnectConfig" => template.replace("{idp_id}", "begun"),
            _ => template.to_owned(),
        };
        let mut request = caller.request(method, path);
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

    pub fn ids(&self) -> Vec<&str> {
        let names = [
            "domain_id",
            "user_id",
            "group_id",
            "role_id",
            "project_id",
            "access_key",
            "agency_id",
            "idp_id",
            "mapping_id",
        ];
        names.into_iter().map(|name| self.parameter(name)).chain(["begun"]).collect()
    }
}
