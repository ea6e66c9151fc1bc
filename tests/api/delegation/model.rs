//! Random grants, assumptions, key issues and revocations, beside a small model of who may do what.

use rand::{RngExt, SeedableRng, rngs::StdRng};
use serde_json::{Value, json};

use super::{Scene, assume_role, revoke};
use crate::support::{Client, Entity, Key, PASSWORD, Scheme, allow, password_login, policy};

/// Each right is a role, and a call that needs it.
const RIGHTS: [(&str, &str); 2] = [("iam:users:listUsers", "/v3/users"), ("iam:groups:listGroups", "/v3/groups")];

#[derive(Clone, Copy, PartialEq)]
enum Kind {
    Token,
    PermanentKey,
    TemporaryKey,
}

struct Credential {
    client: Client,
    kind: Kind,
    parent: Option<usize>,
    is_agency: bool,
    /// The one right that its session policy allows.
    session: Option<usize>,
    has_ended: bool,
}

struct World {
    scene: Scene,
    group: Entity,
    key: Key,
    /// Each right's role in the user's account, and in the agency's.
    roles: Vec<[Entity; 2]>,
    /// Whether the user, and the agency, holds each right.
    held: [[bool; 2]; 2],
    may_assume: bool,
    is_trusted: bool,
    credentials: Vec<Credential>,
}

impl World {
    async fn new() -> Self {
        let scene = Scene::lending(&["obs:*:*"]).await;
        let Scene { owner, partner, ines, .. } = &scene;
        let mut roles = Vec::new();
        for (action, _) in RIGHTS {
            roles.push([
                partner.create_role(action, &[allow(&[action])]).await,
                owner.create_role(action, &[allow(&[action])]).await,
            ]);
        }
        let (group, key) = (partner.find("groups", "ines").await, partner.create_key(ines.user()).await);
        let signer = ines.with_key(&key, Scheme::Huawei);
        let mut world = Self {
            scene,
            group,
            key,
            roles,
            held: [[false; 2]; 2],
            may_assume: true,
            is_trusted: true,
            credentials: Vec::new(),
        };
        world.add_root(signer, Kind::PermanentKey);
        world
    }

    fn add_root(&mut self, client: Client, kind: Kind) {
        self.credentials.push(Credential {
            client,
            kind,
            parent: None,
            is_agency: false,
            session: None,
            has_ended: false,
        });
    }

    fn is_live(&self, index: usize) -> bool {
        let credential = &self.credentials[index];
        !credential.has_ended && credential.parent.is_none_or(|parent| self.is_live(parent))
    }

    /// The status of any call with the credential, unless that depends on the call.
    fn obstacle(&self, index: usize) -> Option<u16> {
        if !self.is_live(index) {
            return Some(401);
        }
        (self.credentials[index].is_agency && !self.may_assume).then_some(403)
    }

    fn end(&mut self, ends: impl Fn(&Credential) -> bool) {
        self.credentials.iter_mut().for_each(|credential| credential.has_ended |= ends(credential));
    }

    async fn toggle(admin: &Client, path: String, state: &mut bool) {
        *state = !*state;
        admin.request(if *state { "PUT" } else { "DELETE" }, path).await.assert_status(204);
    }

    async fn derive(&mut self, parent: usize, kind: Kind, assumes: bool, session: Option<usize>) {
        let source = &self.credentials[parent];
        let is_confined = source.is_agency || source.session.is_some();
        let expected = self.obstacle(parent).unwrap_or(match assumes {
            true if is_confined => 403,
            true if !self.is_trusted => 404,
            true if !self.may_assume => 403,
            false if source.kind == Kind::TemporaryKey => 403,
            _ => 201,
        });
        let mut identity = if assumes { assume_role("default", "ops") } else { json!({"methods": ["token"]}) };
        identity["policy"] = session.map_or(Value::Null, |right| policy(&[allow(&[RIGHTS[right].0])]));
        let reply = match kind {
            Kind::Token => source.client.try_assume("default", "ops").await,
            _ => source.client.try_temporary_key(identity).await,
        };
        if reply.assert_status(expected).status == 201 {
            let client = match kind {
                Kind::Token => self.scene.app.client_of(&reply),
                _ => source.client.with_temporary_key(&reply),
            };
            let is_agency = assumes || source.is_agency;
            self.credentials.push(Credential {
                client,
                kind,
                parent: Some(parent),
                is_agency,
                session,
                has_ended: false,
            });
        }
    }

    async fn step(&mut self, random: &mut StdRng) {
        let (owner, partner, user) =
            (self.scene.owner.clone(), self.scene.partner.clone(), self.scene.ines.user().clone());
        let live: Vec<_> =
            (0..self.credentials.len()).filter(|index| self.is_live(*index) || random.random_bool(0.1)).collect();
        let (chosen, right) = (live[random.random_range(0..live.len())], random.random_range(0..2));
        let session = random.random_bool(0.3).then_some(right);
        match random.random_range(0..24) {
            0..=1 => {
                let login = partner.post("/v3/auth/tokens", password_login("partner", "ines", PASSWORD)).await;
                self.add_root(self.scene.app.client_of(&login), Kind::Token);
            }
            2..=5 => self.derive(chosen, Kind::Token, true, None).await,
            6..=9 => self.derive(chosen, Kind::TemporaryKey, false, session).await,
            10..=12 => self.derive(chosen, Kind::TemporaryKey, true, session).await,
            13..=14 => {
                Self::toggle(
                    &partner,
                    partner.account_grant(&self.group, &self.roles[right][0]),
                    &mut self.held[0][right],
                )
                .await
            }
            15..=16 => {
                Self::toggle(
                    &owner,
                    owner.agency_grant(&self.scene.agency, &self.roles[right][1]),
                    &mut self.held[1][right],
                )
                .await
            }
            17..=18 if self.credentials[chosen].kind == Kind::Token && self.is_live(chosen) => {
                let credential = &mut self.credentials[chosen];
                revoke(if credential.is_agency { &owner } else { &partner }, credential.client.token())
                    .await
                    .assert_status(204);
                credential.has_ended = true;
            }
            19 => {
                for status in ["inactive", "active"] {
                    partner.put(self.key.path(), json!({"credential": {"status": status}})).await.assert_status(200);
                }
                self.end(|credential| credential.parent == Some(0));
            }
            20 if random.random_bool(0.4) => {
                for enabled in [false, true] {
                    partner.update_user(&user, json!({"enabled": enabled})).await.assert_status(200);
                }
                self.end(|credential| credential.kind != Kind::PermanentKey);
            }
            // Both are soon set right again, or most steps would be refusals.
            draw if draw == 21 || !self.is_trusted => {
                self.is_trusted = !self.is_trusted;
                let name = if self.is_trusted { "partner" } else { "default" };
                owner.update_agency(&self.scene.agency, json!({"trust_domain_name": name})).await.assert_status(200);
                self.end(|credential| credential.is_agency);
            }
            draw if draw == 22 || !self.may_assume => {
                let path = partner.account_grant(&self.group, &partner.find("roles", "te_agency").await);
                Self::toggle(&partner, path, &mut self.may_assume).await;
            }
            _ => {}
        }
    }

    /// Returns the statuses that it saw. Of those that have ended, only the latest are tried.
    async fn assert_agrees(&self, random: &mut StdRng, context: &str) -> Vec<u16> {
        let mut seen = Vec::new();
        for (index, credential) in self.credentials.iter().enumerate() {
            if !self.is_live(index) && index + 8 < self.credentials.len() {
                continue;
            }
            let right = random.random_range(0..2);
            let is_allowed =
                self.held[usize::from(credential.is_agency)][right] && credential.session.is_none_or(|it| it == right);
            let expected = self.obstacle(index).unwrap_or(if is_allowed { 200 } else { 403 });
            let reply = credential.client.get(RIGHTS[right].1).await;
            assert_eq!(reply.status, expected, "{context}, credential {index}: {reply}");
            seen.push(expected);
        }
        seen
    }
}

#[actix_web::test]
async fn every_credential_can_do_just_what_the_model_says() {
    let mut seen = Vec::new();
    for seed in 1..=3 {
        let (mut world, mut random) = (World::new().await, StdRng::seed_from_u64(seed));
        for step in 0..60 {
            world.step(&mut random).await;
            seen.extend(world.assert_agrees(&mut random, &format!("seed {seed}, step {step}")).await);
        }
    }
    for status in [200, 401, 403] {
        assert!(seen.iter().filter(|it| **it == status).count() > 50, "few calls gave {status}");
    }
}
