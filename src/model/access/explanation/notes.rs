//! What an explanation takes for granted, and what else bears on a real request.

use super::{Explanation, Reason};
use crate::model::access::{
    actions::Action::{self, *},
    policy::Effect,
};

impl Explanation<'_> {
    pub fn notes(&self) -> Vec<String> {
        let has_conditions = self.evidence.iter().any(|it| it.clause.json["Condition"].is_object());
        let mut notes = Vec::new();
        if let Some(action) = self.own_action {
            notes.extend(has_conditions.then(|| self.supposition()));
            notes.extend(self.exception(action).into_iter().chain(self.other_rules(action)).map(str::to_owned));
        } else if self.reason == Reason::OtherService {
            notes.push("The service may also go by the names of the roles in the token.".to_owned());
        }
        notes.extend((self.omitted > 0).then(|| format!("{} more statements speak of this action.", self.omitted)));
        notes
    }

    fn supposition(&self) -> String {
        let scope = self.assessment.project.as_ref().map_or("the account", |project| project.name.as_str());
        let factor = if self.assessment.has_second_factor { "a second factor just given" } else { "no second factor" };
        format!(
            "Conditions depend on the request. This answer is for one made now, with a token for {scope} and {factor}."
        )
    }

    /// Where a call does not go by this action alone.
    fn exception(&self, action: Action) -> Option<&'static str> {
        let verdict = |action| self.assessment.verdict.on(action);
        Some(match (action, self.reason) {
            (UpdateUser, Reason::Allowed) if verdict(ResetPassword) == Some(Effect::Deny) => {
                "Setting a password is refused all the same, by a Deny of iam:users:resetUserPassword."
            }
            (ResetPassword, Reason::Allowed | Reason::NotAllowed) => {
                "It takes an Allow of iam:users:updateUser; its own name counts only in a Deny."
            }
            (RevokeToken, Reason::NotAllowed) if verdict(UpdateUser) == Some(Effect::Allow) => {
                "They can still sign a user out everywhere, for which iam:users:updateUser is enough."
            }
            (CreateMfaDevice | BindMfaDevice | UpdatePassword, _) if self.reason.allows() == Some(true) => {
                "Users do this only for themselves."
            }
            (
                GetUser | ListGroupsForUser | ListProjectsForUser | GetMfaDevice | GetLoginProtection | ValidateToken
                | RevokeToken,
                Reason::NotAllowed | Reason::Denied,
            ) => "For their own user they need no permission.",
            (
                ListCredentials | GetCredential | CreateCredential | UpdateCredential | DeleteCredential
                | UnbindMfaDevice | DeleteMfaDevice,
                Reason::NotAllowed,
            ) => "For their own user they need no Allow.",
            (UpdateUser, Reason::NotAllowed) => "For their own e-mail address and phone they need no Allow.",
            (ListProjectQuotas, Reason::NotAllowed) => "A token for a project is enough to read that project's quota.",
            _ => return None,
        })
    }

    fn other_rules(&self, action: Action) -> Option<&'static str> {
        let is_limited = !action.only_reads() && !self.assessment.permissions.is_security_administrator();
        (self.reason.allows() == Some(true)).then_some(if is_limited {
            "A call can still be refused by the rule against privilege escalation, by the account's security \
             policies, or by a temporary key's session policy."
        } else {
            "A call can still be refused by the account's security policies, or by a temporary key's session policy."
        })
    }
}
