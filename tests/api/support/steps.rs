//! The calls that many tests make. One that returns a `Request` is for the test to judge; the others must succeed.

use std::fmt;

use serde_json::{Value, json};

use super::{
    client::{Client, Request},
    signing::Key,
};

/// The password of the users that `member` makes.
pub const PASSWORD: &str = "First-Passw0rd";
pub const UNKNOWN_ID: &str = "0123456789abcdef0123456789abcdef";

/// A user, group, role, project or account. It prints as its id, to go into paths.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Entity {
    pub id: String,
    pub name: String,
}

impl Entity {
    #[track_caller]
    pub fn of(json: &Value) -> Self {
        let (Some(id), Some(name)) = (json["id"].as_str(), json["name"].as_str()) else {
            panic!("no id or name: {json}")
        };
        Self { id: id.to_owned(), name: name.to_owned() }
    }
}

impl fmt::Display for Entity {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.id)
    }
}

pub fn password_login(account: &str, name: &str, password: &str) -> Value {
    let user = json!({"name": name, "password": password, "domain": {"name": account}});
    json!({"auth": {"identity": {"methods": ["password"], "password": {"user": user}}}})
}

pub fn allow(actions: &[&str]) -> Value {
    json!({"Effect": "Allow", "Action": actions})
}

pub fn deny(actions: &[&str]) -> Value {
    json!({"Effect": "Deny", "Action": actions})
}

pub fn policy(statements: &[Value]) -> Value {
    json!({"Version": "1.1", "Statement": statements})
}

/// Users and tokens.
impl Client {
    pub fn try_create_user(&self, mut user: Value) -> Request {
        user.as_object_mut().unwrap().entry("domain_id").or_insert(json!(self.account().id));
        self.post("/v3.0/OS-USER/users", json!({"user": user}))
    }

    pub async fn create_user(&self, user: Value) -> Entity {
        Entity::of(&self.try_create_user(user).await.assert_status(201)["user"])
    }

    /// The main call.
    pub fn update_user(&self, user: &Entity, change: Value) -> Request {
        self.put(format!("/v3.0/OS-USER/users/{user}"), json!({"user": change}))
    }

    pub async fn show_user(&self, user: &Entity) -> Value {
        self.get(format!("/v3.0/OS-USER/users/{user}")).await.assert_status(200)["user"].clone()
    }

    /// Any valid credential may make this call.
    pub fn read_self(&self) -> Request {
        self.get(format!("/v3/users/{}", self.user()))
    }

    pub fn change_password(&self, user: &Entity, original: &str, new: &str) -> Request {
        self.post(
            format!("/v3/users/{user}/password"),
            json!({"user": {"original_password": original, "password": new}}),
        )
    }

    pub fn validate(&self, token: &str) -> Request {
        self.get("/v3/auth/tokens").header("X-Subject-Token", token)
    }

    /// Trades this client's token for one with another scope.
    pub fn rescope(&self, scope: Value) -> Request {
        let identity = json!({"methods": ["token"], "token": {"id": self.token()}});
        self.app.anonymous().post("/v3/auth/tokens", json!({"auth": {"identity": identity, "scope": scope}}))
    }

    /// A new user with `PASSWORD` and no permission, logged in.
    pub async fn member(&self, name: &str) -> Client {
        self.create_user(json!({"name": name, "password": PASSWORD, "pwd_status": false})).await;
        let login = password_login(&self.account().name, name, PASSWORD);
        self.app.client_of(&self.app.anonymous().post("/v3/auth/tokens", login).await)
    }

    /// A `member` who holds a role on the account, through a group of the same name as the user.
    pub async fn member_with_role(&self, name: &str, role: &Entity) -> Client {
        let (member, group) = (self.member(name).await, self.create_group(name).await);
        self.grant(&group, role).await;
        self.join(&group, member.user()).await;
        member
    }

    /// A `member_with_role` whose role is a new custom policy.
    pub async fn member_with_policy(&self, name: &str, statements: &[Value]) -> Client {
        self.member_with_role(name, &self.create_role(name, statements).await).await
    }

    /// A `member` of the admin group, who is not the owner.
    pub async fn second_admin(&self, name: &str) -> Client {
        let member = self.member(name).await;
        self.join(&self.find("groups", "admin").await, member.user()).await;
        member
    }

    pub async fn create_key(&self, user: &Entity) -> Key {
        let reply = self.try_create_key(user).await;
        let text = |field: &str| reply.assert_status(201)["credential"][field].as_str().unwrap().to_owned();
        Key { access: text("access"), secret: text("secret") }
    }

    pub fn try_create_key(&self, user: &Entity) -> Request {
        self.post("/v3.0/OS-CREDENTIAL/credentials", json!({"credential": {"user_id": user.id}}))
    }
}

/// Groups, roles and projects.
impl Client {
    /// The one of `groups`, `roles`, `projects` or `users` that has this name.
    pub async fn find(&self, kind: &str, name: &str) -> Entity {
        let reply = self.get(format!("/v3/{kind}?name={name}")).await;
        assert_eq!(reply.names(kind), [name], "{reply}");
        Entity::of(&reply[kind][0])
    }

    pub async fn create_group(&self, name: &str) -> Entity {
        Entity::of(&self.post("/v3/groups", json!({"group": {"name": name}})).await.assert_status(201)["group"])
    }

    pub async fn create_project(&self, name: &str) -> Entity {
        Entity::of(&self.post("/v3/projects", json!({"project": {"name": name}})).await.assert_status(201)["project"])
    }

    pub fn try_create_role(&self, display_name: &str, policy: Value) -> Request {
        let role = json!({"display_name": display_name, "type": "AX", "description": "", "policy": policy});
        self.post("/v3.0/OS-ROLE/roles", json!({"role": role}))
    }

    pub async fn create_role(&self, display_name: &str, statements: &[Value]) -> Entity {
        Entity::of(&self.try_create_role(display_name, policy(statements)).await.assert_status(201)["role"])
    }

    pub fn try_join(&self, group: &Entity, user: &Entity) -> Request {
        self.request("PUT", format!("/v3/groups/{group}/users/{user}"))
    }

    pub async fn join(&self, group: &Entity, user: &Entity) {
        self.try_join(group, user).await.assert_status(204);
    }

    pub fn account_grant(&self, group: &Entity, role: &Entity) -> String {
        format!("/v3/domains/{}/groups/{group}/roles/{role}", self.account())
    }

    pub fn inherited_grant(&self, group: &Entity, role: &Entity) -> String {
        format!("/v3/OS-INHERIT/domains/{}/groups/{group}/roles/{role}/inherited_to_projects", self.account())
    }

    pub fn project_grant(&self, project: &Entity, group: &Entity, role: &Entity) -> String {
        format!("/v3/projects/{project}/groups/{group}/roles/{role}")
    }

    /// Grants on the account.
    pub async fn grant(&self, group: &Entity, role: &Entity) {
        self.grant_at(self.account_grant(group, role)).await;
    }

    pub async fn grant_at(&self, path: impl Into<String>) {
        self.request("PUT", path).await.assert_status(204);
    }
}

/// The account.
impl Client {
    /// The path of the `password` or `login` policy.
    pub fn policy_path(&self, kind: &str) -> String {
        format!("/v3.0/OS-SECURITYPOLICY/domains/{}/{kind}-policy", self.account())
    }

    pub async fn set_password_policy(&self, change: Value) {
        self.put(self.policy_path("password"), json!({"password_policy": change})).await.assert_status(200);
    }

    pub async fn set_login_policy(&self, change: Value) {
        self.put(self.policy_path("login"), json!({"login_policy": change})).await.assert_status(200);
    }

    /// The list of audit events that match a query, newest first.
    pub async fn events(&self, query: &str) -> Value {
        self.get(format!("/iamd/audit-events?{query}")).await.assert_status(200)["events"].clone()
    }
}
