//! An explanation in sentences, which the API, the console and the command line share.

use super::{Assessment, Evidence, Explanation, Part, Reason};
use crate::model::access::{
    grants::{Assignment, Scope},
    policy::Effect,
};

impl Assessment {
    pub fn obstacle_in_words(&self) -> Option<String> {
        let (user, project) = (&self.user.name, self.project.as_ref().map_or("", |project| project.name.as_str()));
        Some(match self.obstacle()? {
            Reason::UserDisabled => format!("{user} is disabled."),
            Reason::ProjectSuspended => format!("{project} is suspended, so nobody gets a token for it."),
            _ => format!("{user} has no role in {project}, and gets no token for it."),
        })
    }
}

impl Explanation<'_> {
    pub fn result(&self) -> &'static str {
        match self.reason.allows() {
            Some(true) => "allowed",
            Some(false) => "refused",
            None => "unknown",
        }
    }

    pub fn summary(&self) -> String {
        let (user, action) = (&self.assessment.user.name, &self.action);
        let decider = self.deciding().next().map_or_else(String::new, |it| {
            let grant = it.grants().next().map(|grant| format!(", {}", grant.in_words())).unwrap_or_default();
            format!("statement {} of {}{grant}", it.clause.number, it.role.display_name)
        });
        match self.reason {
            Reason::Owner => format!("{user} owns the account and may do everything; no Deny applies to the owner."),
            Reason::Allowed => format!("{action} is allowed by {decider}."),
            Reason::NeedsNoAllow => format!("{action} needs no Allow, and nothing denies it to {user}."),
            Reason::Denied => format!("{action} is denied by {decider}."),
            Reason::NotAllowed => format!("No statement allows {user} {action} in this request."),
            Reason::UserDisabled | Reason::NoRoleInProject | Reason::ProjectSuspended => {
                self.assessment.obstacle_in_words().unwrap_or_default()
            }
            Reason::NeedsSecurityAdministrator => {
                format!("{action} is only for Security Administrators, whatever a policy allows.")
            }
            Reason::OtherService => format!("{action} is another service's, which decides for itself."),
            Reason::DependsOnAgency => "That depends on the agency, since a statement names agencies.".to_owned(),
        }
    }

    pub fn deciding(&self) -> impl Iterator<Item = &Evidence<'_>> {
        self.evidence.iter().filter(|it| it.part == Part::Decides)
    }
}

impl Evidence<'_> {
    pub fn part_in_words(&self) -> &'static str {
        match (self.part, self.clause.effect()) {
            (Part::Decides, _) if self.is_precaution => "Decides: iamd cannot evaluate it, and such a Deny counts.",
            (Part::Decides, Effect::Allow) => "Decides.",
            (Part::Decides, Effect::Deny) => "Decides: a Deny wins over every Allow.",
            (Part::Overruled, _) => "Applies, but is overruled.",
            (Part::NotEvaluated, _) => "Speaks of the action, but cannot be weighed here.",
            (Part::Undecidable, _) => "Does not count: iamd cannot evaluate it for this request.",
            (Part::ConditionNotMet, _) => "Does not count: a condition is not met.",
            (Part::OtherResource, _) => "Does not count: its resources are another service's.",
            (Part::OtherScope, _) if self.scope == Scope::Account => {
                "Does not count: a grant on one project gives no rights outside it, and none in IAM."
            }
            (Part::OtherScope, _) => "Does not count: the role is not granted on this project.",
        }
    }
}

impl Assignment {
    pub fn place(&self) -> String {
        match self.grant.scope {
            Scope::Account => "the account".to_owned(),
            Scope::AllProjects => "the account and all projects".to_owned(),
            Scope::Project(_) => format!("the project {}", self.project_name.as_deref().unwrap_or_default()),
        }
    }

    fn in_words(&self) -> String {
        format!("granted to the group {} on {}", self.grantee_name, self.place())
    }
}
