//! Agencies and temporary keys.

mod agencies;
mod assumption;
mod confinement;
mod endings;
mod federated;
mod model;
mod temporary_keys;
mod upkeep;

use serde_json::{Value, json};

use crate::support::{Client, Entity, Request, TestApp, allow};

pub const AGENCIES: &str = "/v3.0/OS-AGENCY/agencies";
const SECURITY_TOKENS: &str = "/v3.0/OS-CREDENTIAL/securitytokens";

impl Client {
    pub fn try_create_agency(&self, fields: Value) -> Request {
        self.post(AGENCIES, json!({"agency": fields}))
    }

    pub async fn create_agency(&self, name: &str, trusted: &str) -> Entity {
        let reply = self.try_create_agency(json!({"name": name, "trust_domain_name": trusted})).await;
        Entity::of(&reply.assert_status(201)["agency"])
    }

    pub fn update_agency(&self, agency: &Entity, fields: Value) -> Request {
        self.put(format!("{AGENCIES}/{agency}"), json!({"agency": fields}))
    }

    /// The paths of a grant on the account, on a project and on all projects.
    pub fn agency_grants(&self, agency: &Entity, role: &Entity, project: &Entity) -> [String; 3] {
        let (account, rest) = (self.account(), format!("agencies/{agency}/roles/{role}"));
        [
            format!("/v3.0/OS-AGENCY/domains/{account}/{rest}"),
            format!("/v3.0/OS-AGENCY/projects/{project}/{rest}"),
            format!("/v3.0/OS-INHERIT/domains/{account}/{rest}/inherited_to_projects"),
        ]
    }

    pub fn agency_grant(&self, agency: &Entity, role: &Entity) -> String {
        format!("/v3.0/OS-AGENCY/domains/{}/agencies/{agency}/roles/{role}", self.account())
    }

    pub fn try_assume(&self, account: &str, agency: &str) -> Request {
        self.post("/v3/auth/tokens", json!({"auth": {"identity": assume_role(account, agency)}}))
    }

    pub async fn assume(&self, account: &str, agency: &str) -> Client {
        self.app.client_of(&self.try_assume(account, agency).await)
    }

    pub fn try_temporary_key(&self, identity: Value) -> Request {
        self.post(SECURITY_TOKENS, json!({"auth": {"identity": identity}}))
    }

    /// A client with a key that acts as this one, within a session policy unless that is null.
    pub async fn temporary_key(&self, policy: Value) -> Client {
        self.with_temporary_key(&self.try_temporary_key(json!({"methods": ["token"], "policy": policy})).await)
    }

    /// Any valid credential may make this call.
    pub fn read_account(&self) -> Request {
        self.get("/v3/domains")
    }
}

fn assume_role(account: &str, agency: &str) -> Value {
    json!({"methods": ["assume_role"], "assume_role": {"domain_name": account, "agency_name": agency}})
}

/// The account `default` has the agency `ops`, which trusts `partner`. There, `ines` is an Agent Operator.
struct Scene {
    app: TestApp,
    owner: Client,
    partner: Client,
    ines: Client,
    agency: Entity,
    role: Entity,
}

impl Scene {
    async fn lending(actions: &[&str]) -> Self {
        Self::in_app(TestApp::start().await, actions).await
    }

    async fn in_app(app: TestApp, actions: &[&str]) -> Self {
        let (owner, partner) = (app.admin(), app.create_account("partner").await);
        let ines = partner.member_with_role("ines", &partner.find("roles", "te_agency").await).await;
        let (agency, role) =
            (owner.create_agency("ops", "partner").await, owner.create_role("lent", &[allow(actions)]).await);
        owner.grant_at(owner.agency_grant(&agency, &role)).await;
        Self { app, owner, partner, ines, agency, role }
    }

    async fn assumed(&self) -> Client {
        self.ines.assume("default", "ops").await
    }

    async fn take_agent_operator(&self) {
        let group = self.partner.find("groups", "ines").await;
        self.partner.delete(format!("/v3/groups/{group}/users/{}", self.ines.user())).await.assert_status(204);
    }
}

fn revoke(client: &Client, token: &str) -> Request {
    client.delete("/v3/auth/tokens").header("X-Subject-Token", token)
}
