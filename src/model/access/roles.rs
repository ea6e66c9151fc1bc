//! Roles: the built-in ones, and an account's custom policies.

use std::sync::{Arc, LazyLock};

use serde_json::{Value, json};
use uuid::Uuid;

use super::policy::Policy;
use crate::model::{
    audit::{Audited, Target},
    clock::Time,
    error::{Error, Result},
    ids::{AccountId, RoleId},
    text::{Description, Label, assign},
};

pub const SECURITY_ADMINISTRATOR: RoleId = built_in_id(1);
pub const AGENT_OPERATOR: RoleId = built_in_id(6);

/// Grants store these ids, so they never change.
const fn built_in_id(number: u128) -> RoleId {
    RoleId(Uuid::from_u128(0x1a3d_0000_0000_8000_8000_0000_0000_0000 + number))
}

#[derive(Clone, Debug, PartialEq)]
pub struct Role {
    pub id: RoleId,
    /// What tokens carry.
    pub name: Arc<str>,
    pub display_name: Label,
    pub display_mode: DisplayMode,
    /// The service that the cloud's console files it under.
    pub catalog: Label,
    pub description: Description,
    pub description_cn: Description,
    pub policy: Arc<Policy>,
    /// `None` for a system role.
    pub custom: Option<Custom>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Custom {
    pub account_id: AccountId,
    pub created_at: Time,
    pub updated_at: Time,
    /// The number of grants of this role.
    pub references: i64,
}

/// Where the cloud's console offers a role. It does not limit where the role can be granted.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum DisplayMode {
    Account,
    Project,
    Both,
}

impl DisplayMode {
    /// Reads the modes that a custom policy can have.
    pub fn parse(text: &str) -> Result<Self> {
        match text {
            "AX" => Ok(Self::Account),
            "XA" => Ok(Self::Project),
            _ => Err(Error::invalid("type", "must be AX (account level) or XA (project level)")),
        }
    }

    pub fn as_str(self) -> &'static str {
        match self {
            Self::Account => "AX",
            Self::Project => "XA",
            Self::Both => "AA",
        }
    }
}

#[derive(Debug)]
pub struct RoleChange {
    pub display_name: Option<Label>,
    pub display_mode: Option<DisplayMode>,
    pub description: Option<Description>,
    pub description_cn: Option<Description>,
    pub policy: Option<Policy>,
}

impl Role {
    /// The `number`th custom policy of an account.
    pub fn new(account_id: AccountId, number: i32, details: RoleChange, now: Time) -> Result<Self> {
        Ok(Self {
            id: RoleId::generate(),
            name: format!("custom_{account_id}_{number}").into(),
            display_name: details.display_name.ok_or_else(|| Error::missing("display_name"))?,
            display_mode: details.display_mode.ok_or_else(|| Error::missing("type"))?,
            catalog: Self::custom_catalog(),
            description: details.description.unwrap_or_default(),
            description_cn: details.description_cn.unwrap_or_default(),
            policy: details.policy.ok_or_else(|| Error::missing("policy"))?.into(),
            custom: Some(Custom { account_id, created_at: now, updated_at: now, references: 0 }),
        })
    }

    pub fn changed(&self, change: RoleChange, now: Time) -> Self {
        let mut role = self.clone();
        assign(&mut role.display_name, change.display_name);
        assign(&mut role.display_mode, change.display_mode);
        assign(&mut role.description, change.description);
        assign(&mut role.description_cn, change.description_cn);
        assign(&mut role.policy, change.policy.map(Arc::new));
        if role != *self
            && let Some(custom) = &mut role.custom
        {
            custom.updated_at = now;
        }
        role
    }

    pub fn is_in_use(&self) -> bool {
        self.custom.as_ref().is_some_and(|custom| custom.references > 0)
    }

    pub fn custom_catalog() -> Label {
        Label::stored("CUSTOMED".to_owned())
    }
}

impl Audited for Role {
    fn target(&self) -> Target {
        Target::new("role", self.id, &self.display_name)
    }

    fn fields(&self) -> Value {
        json!({
            "display_name": self.display_name,
            "type": self.display_mode.as_str(),
            "description": self.description,
            "description_cn": self.description_cn,
            "policy": self.policy.document(),
        })
    }
}

pub static BUILT_IN: LazyLock<[Role; 6]> = LazyLock::new(|| {
    let role = |number, name: &str, display_name: &str, description: &str, (display_mode, policy)| Role {
        id: built_in_id(number),
        name: name.into(),
        display_name: Label::stored(display_name.to_owned()),
        display_mode,
        catalog: Label::stored("BASE".to_owned()),
        description: Description::stored(description.to_owned()),
        description_cn: Description::default(),
        policy: Arc::new(policy),
        custom: None,
    };
    let allowing =
        |version, actions: &[&str]| json!({"Version": version, "Statement": [{"Effect": "Allow", "Action": actions}]});
    #[expect(clippy::expect_used, reason = "the documents are constants")]
    let in_iam = |actions| (DisplayMode::Account, Policy::parse(allowing("1.1", actions)).expect("a valid policy"));
    // Other services go by these roles' names.
    #[expect(clippy::expect_used, reason = "the documents are constants")]
    let elsewhere = |actions| (DisplayMode::Both, Policy::inert(&allowing("1.0", actions)).expect("valid JSON"));
    let in_the_clouds_words = allowing("1.0", &["identity:assume role", "iam:tokens:assume"]);
    #[expect(clippy::expect_used, reason = "the documents are constants")]
    let assuming = in_iam(&["iam:tokens:assume"]).1.shown_as(&in_the_clouds_words).expect("valid JSON");
    [
        role(1, "secu_admin", "Security Administrator", "Every permission in IAM.", in_iam(&["iam:*:*"])),
        role(
            2,
            "iam_readonly",
            "IAM ReadOnlyAccess",
            "Reads everything in IAM.",
            in_iam(&["iam:*:get*", "iam:*:list*", "iam:*:check*"]),
        ),
        role(
            3,
            "token_validator",
            "IAM Token Validator",
            "Validates other users' tokens.",
            in_iam(&["iam:tokens:validate"]),
        ),
        role(4, "te_admin", "Tenant Administrator", "Every permission in every service but IAM.", elsewhere(&["*"])),
        role(5, "readonly", "Tenant Guest", "Reads every service but IAM.", elsewhere(&["*:*:Get*", "*:*:List*"])),
        role(
            6,
            "te_agency",
            "Agent Operator",
            "Assumes the agencies that trust this account.",
            (DisplayMode::Both, assuming),
        ),
    ]
});
