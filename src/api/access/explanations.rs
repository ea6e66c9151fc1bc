//! Why a user may or may not do something. The route is iamd's own.

use actix_web::{get, web::Data};
use serde::{Deserialize, Serialize};
use serde_json::Value;
use utoipa::{IntoParams, ToSchema};

use crate::{
    api::{
        Routes,
        wire::{Flag, Query, ok},
    },
    http::{Ids, Reply},
    model::{
        access::{
            explanation::{Evidence, Explanation, Part, Reason},
            grants::{Assignment, Scope},
        },
        ids::{ProjectId, RoleId, UserId},
    },
    service::{Caller, Iam},
};

pub fn routes(config: &mut Routes) {
    config.service(explain);
}

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
struct Question {
    /// One action, in any case.
    #[param(example = "iam:users:updateUser")]
    action: String,
    /// The project that the user's token is for. Without it, the token is for the account.
    #[param(value_type = Option<String>, format = "id")]
    project_id: Option<ProjectId>,
    /// Whether the user has just given a second factor. False by default.
    #[param(value_type = Option<bool>)]
    mfa: Option<Flag>,
}

#[derive(Serialize, ToSchema)]
struct DecisionReply {
    decision: Decision,
}

#[derive(Serialize, ToSchema)]
struct Decision {
    #[schema(example = "iam:users:updateUser")]
    action: String,
    /// It is `unknown` if iamd cannot tell, as for another service's action.
    #[schema(pattern = "^(allowed|refused|unknown)$")]
    result: &'static str,
    #[schema(examples(
        "allowed",
        "owner",
        "needs_no_allow",
        "denied",
        "not_allowed",
        "needs_security_administrator",
        "user_disabled",
        "no_role_in_project",
        "project_suspended",
        "other_service",
        "depends_on_agency"
    ))]
    reason: &'static str,
    /// The reason in a sentence.
    #[schema(example = "iam:users:updateUser is allowed by statement 1 of Help desk.")]
    summary: String,
    /// Up to 100 of the user's statements that speak of the action. Those that decide come first.
    statements: Vec<DecisionStatement>,
    /// What the answer supposes, and what else bears on a real request.
    #[schema(example = json!(["For their own user they need no permission."]))]
    notes: Vec<String>,
}

#[derive(Serialize, ToSchema)]
struct DecisionStatement {
    #[schema(value_type = String, format = "id")]
    role_id: RoleId,
    #[schema(example = "secu_admin")]
    role_name: String,
    #[schema(example = "Security Administrator")]
    role_display_name: String,
    /// Its place in the policy, from 1.
    #[schema(value_type = i32, example = 1)]
    number: usize,
    /// As it is written.
    #[schema(value_type = Object, example = json!({"Effect": "Allow", "Action": ["iam:*:*"]}))]
    statement: Value,
    #[schema(examples(
        "decides",
        "overruled",
        "not_evaluated",
        "cannot_evaluate",
        "condition_not_met",
        "other_resource",
        "other_scope"
    ))]
    outcome: &'static str,
    /// Up to 100 of the grants through which the user holds the role.
    grants: Vec<DecisionGrant>,
}

#[derive(Serialize, ToSchema)]
struct DecisionGrant {
    #[schema(value_type = String, format = "id")]
    group_id: String,
    #[schema(example = "admin")]
    group_name: String,
    #[schema(pattern = "^(domain|all_projects|project)$")]
    scope: &'static str,
    #[schema(value_type = Option<String>, format = "id")]
    project_id: Option<ProjectId>,
}

impl Decision {
    fn new(explanation: &Explanation) -> Self {
        Self {
            action: explanation.action.clone(),
            result: explanation.result(),
            reason: match explanation.reason {
                Reason::Owner => "owner",
                Reason::Allowed => "allowed",
                Reason::NeedsNoAllow => "needs_no_allow",
                Reason::Denied => "denied",
                Reason::NotAllowed => "not_allowed",
                Reason::NeedsSecurityAdministrator => "needs_security_administrator",
                Reason::UserDisabled => "user_disabled",
                Reason::NoRoleInProject => "no_role_in_project",
                Reason::ProjectSuspended => "project_suspended",
                Reason::OtherService => "other_service",
                Reason::DependsOnAgency => "depends_on_agency",
            },
            summary: explanation.summary(),
            statements: explanation.evidence.iter().map(DecisionStatement::new).collect(),
            notes: explanation.notes(),
        }
    }
}

impl DecisionStatement {
    fn new(evidence: &Evidence) -> Self {
        Self {
            role_id: evidence.role.id,
            role_name: evidence.role.name.to_string(),
            role_display_name: evidence.role.display_name.clone(),
            number: evidence.clause.number,
            statement: evidence.clause.json.clone(),
            outcome: match evidence.part {
                Part::Decides => "decides",
                Part::Overruled => "overruled",
                Part::NotEvaluated => "not_evaluated",
                Part::Undecidable => "cannot_evaluate",
                Part::ConditionNotMet => "condition_not_met",
                Part::OtherResource => "other_resource",
                Part::OtherScope => "other_scope",
            },
            grants: evidence.grants().map(DecisionGrant::new).collect(),
        }
    }
}

impl DecisionGrant {
    fn new(Assignment { grant, grantee_name, .. }: &Assignment) -> Self {
        let scope = match grant.scope {
            Scope::Account => "domain",
            Scope::AllProjects => "all_projects",
            Scope::Project(_) => "project",
        };
        Self {
            group_id: grant.grantee.id(),
            group_name: grantee_name.clone(),
            scope,
            project_id: grant.scope.project(),
        }
    }
}

/// Explain whether a user may do something.
///
/// Says what a request of that user would get now, and which group, grant and statement decide. Needs
/// `iam:permissions:listRoleAssignments` and `iam:roles:getRole`, and except for oneself `iam:users:getUser` and
/// `iam:groups:listGroupsForUser`. With a project it needs `iam:projects:getProject` too.
#[utoipa::path(
    operation_id = "explainUserPermission", tag = "permissions", params(Question),
    responses((status = 200, description = "The decision.", body = DecisionReply))
)]
#[get("/iamd/users/{user_id}/can")]
async fn explain(iam: Data<Iam>, caller: Caller, Ids((id,)): Ids<(UserId,)>, Query(query): Query<Question>) -> Reply {
    let assessment = iam.assess(&caller, id, query.project_id, query.mfa.is_some_and(|flag| flag.0)).await?;
    ok(DecisionReply { decision: Decision::new(&assessment.explain(&query.action)?) })
}
