//! A policy's statements as people read them.

use serde_json::Value;
use uuid::Uuid;

use super::{
    Condition, Effect, Facts, Policy, Truth,
    patterns::{self, Pattern},
};
use crate::model::{access::actions::ActionSet, clock::Time, json};

/// A statement as it is written, whichever service it is about.
#[derive(Clone, Debug)]
pub struct Clause {
    /// From 1.
    pub number: usize,
    pub json: Value,
    pub iam_actions: ActionSet,
    covers_iam_resources: Truth,
}

impl Policy {
    pub fn clauses(&self) -> Vec<Clause> {
        let document = json::parse(self.document.get(), "policy").unwrap_or_default();
        let (written, read) = (document["Statement"].as_array().map_or(0, Vec::len), self.statements());
        let clause = |index: usize| Clause {
            number: index + 1,
            json: document["Statement"][index].clone(),
            iam_actions: read.get(index).map_or(ActionSet::NONE, |statement| statement.actions),
            covers_iam_resources: read.get(index).map_or(Truth::No, |statement| statement.covers_iam_resources),
        };
        (0..written.max(read.len())).map(clause).collect()
    }
}

impl Clause {
    pub fn effect(&self) -> Effect {
        let allows = self.json["Effect"].as_str().is_some_and(|effect| effect.eq_ignore_ascii_case("allow"));
        if allows { Effect::Allow } else { Effect::Deny }
    }

    pub fn label(&self) -> Option<&str> {
        self.json["Sid"].as_str()
    }

    /// Whether it is about everything but its patterns.
    pub fn is_inverted(&self) -> bool {
        !self.json["NotAction"].is_null()
    }

    pub fn patterns(&self) -> Vec<&str> {
        strings(&self.json[if self.is_inverted() { "NotAction" } else { "Action" }])
    }

    /// The patterns that can match an action of another service.
    pub fn foreign_patterns(&self) -> Vec<&str> {
        self.patterns().into_iter().filter(|pattern| !is_about_iam(pattern)).collect()
    }

    /// For an action of another service.
    pub fn names(&self, action: &str) -> bool {
        let action = action.to_ascii_lowercase();
        let matches = |pattern: &&str| Pattern::new(&pattern.to_ascii_lowercase()).matches(&action);
        self.patterns().iter().any(matches) != self.is_inverted()
    }

    pub fn names_agencies(&self) -> bool {
        self.json["Resource"].is_object()
    }

    /// What narrows it down, each a phrase such as `if the login had a second factor`.
    pub fn limits(&self) -> Vec<String> {
        let resource = &self.json["Resource"];
        let (uris, others) = (strings(&resource["uri"]), strings(resource));
        let resources = if self.names_agencies() {
            let names: Vec<_> = uris.iter().map(|uri| uri.strip_prefix("/iam/agencies/").unwrap_or(uri)).collect();
            Some(format!("for the agency {}", names.join(" or ")))
        } else {
            (!others.is_empty() && others != ["*"]).then(|| format!("on {}", others.join(" or ")))
        };
        let conditions =
            self.conditions().map(|(operator, key, values)| format!("if {}", condition(operator, key, &values)));
        resources.into_iter().chain(conditions).collect()
    }

    /// The whole of it in one line.
    pub fn sentence(&self) -> String {
        let verb = if self.effect() == Effect::Allow { "Allows" } else { "Denies" };
        let but = if self.is_inverted() { "everything but " } else { "" };
        let limits = Some(self.limits().join(" and ")).filter(|limits| !limits.is_empty());
        let limits = limits.map(|limits| format!(", only {limits}")).unwrap_or_default();
        format!("{verb} {but}{}{limits}.", self.patterns().join(", "))
    }

    /// Sentences about what may not work as its author thinks.
    pub fn warnings(&self) -> Vec<String> {
        let idle = self.patterns().into_iter().filter(|it| is_about_iam(it) && patterns::matching(&[it]).is_empty());
        let mut warnings: Vec<_> = idle.map(|pattern| format!("{pattern} matches no action that iamd has.")).collect();
        if self.iam_actions.is_empty() {
            return warnings;
        }
        let fate = if self.effect() == Effect::Allow { "allows nothing in IAM" } else { "denies in IAM regardless" };
        match self.covers_iam_resources {
            Truth::No => warnings.push("Its resources are another service's, so it has no effect in IAM.".to_owned()),
            Truth::Unknown if self.names_agencies() && self.iam_actions.without(ActionSet::ASSUMING).is_empty() => {}
            Truth::Unknown if self.names_agencies() => {
                warnings.push(format!("Its resource counts only for assuming an agency; otherwise it {fate}."));
            }
            Truth::Unknown => warnings.push(format!("iamd cannot evaluate its resources, so it {fate}.")),
            Truth::Yes => {}
        }
        for (operator, key, values) in self.conditions() {
            if Condition::new(operator, key, &values).holds(&facts_with_every_key()) == Truth::Unknown {
                warnings.push(format!("iamd cannot evaluate {operator} on {key} with these values, so it {fate}."));
            }
        }
        warnings
    }

    fn conditions(&self) -> impl Iterator<Item = (&str, &str, Vec<&str>)> {
        entries(&self.json["Condition"])
            .flat_map(|(operator, keys)| entries(keys).map(move |(key, values)| (operator, key, strings(values))))
    }
}

fn is_about_iam(pattern: &str) -> bool {
    pattern.get(..4).is_some_and(|service| service.eq_ignore_ascii_case("iam:"))
}

fn strings(list: &Value) -> Vec<&str> {
    list.as_array().into_iter().flatten().filter_map(Value::as_str).collect()
}

fn entries(object: &Value) -> impl Iterator<Item = (&str, &Value)> {
    object.as_object().into_iter().flatten().map(|(key, value)| (key.as_str(), value))
}

fn facts_with_every_key() -> Facts<'static> {
    let now = Time::UNIX_EPOCH;
    let user_id = Uuid::max().into();
    Facts { now, account_name: "", user_id, user_name: "", project_name: Some(""), mfa_at: Some(now) }
}

fn condition(operator: &str, key: &str, values: &[&str]) -> String {
    let Condition { test, negated, if_exists, key: lower_case_key, .. } = Condition::new(operator, key, values);
    let subject = match lower_case_key.as_str() {
        "g:currenttime" => "the time",
        "g:domainname" => "the account's name",
        "g:mfaage" => "the second factor's age in seconds",
        "g:projectname" => "the name of the token's project",
        "g:servicename" => "the service's name",
        "g:userid" => "the user's id",
        "g:username" => "the user's name",
        _ => key,
    };
    let flag = match values {
        [value] => value.to_ascii_lowercase().parse::<bool>().ok().map(|flag| flag != negated),
        _ => None,
    };
    let listed = values.iter().map(|value| format!("“{value}”")).collect::<Vec<_>>().join(" or ");
    let words = match (test.as_str(), flag, relation(&test)) {
        ("bool", Some(flag), _) if lower_case_key == "g:mfapresent" => {
            format!("the login had {} second factor", if flag { "a" } else { "no" })
        }
        ("null" | "isnull" | "isnullorempty", Some(flag), _) => {
            format!("{subject} is {}", if flag { "absent" } else { "present" })
        }
        (_, _, Some((holds, fails))) => format!("{subject} {} {listed}", if negated { fails } else { holds }),
        (_, _, None) => return format!("{subject} passes {operator} with {listed}"),
    };
    if if_exists { format!("{words}, or is absent") } else { words }
}

/// The words for a test that holds, and for its negation.
fn relation(test: &str) -> Option<(&'static str, &'static str)> {
    Some(match test {
        "stringequals" | "numberequals" | "dateequals" | "bool" => ("is", "is not"),
        "stringequalsignorecase" => ("is, in any case,", "is not, in any case,"),
        "stringmatch" => ("matches", "does not match"),
        "stringlike" => ("contains", "does not contain"),
        "stringstartwith" => ("starts with", "does not start with"),
        "stringendwith" => ("ends with", "does not end with"),
        "numberlessthan" => ("is less than", "is not less than"),
        "numberlessthanequals" => ("is at most", "is more than"),
        "numbergreaterthan" => ("is more than", "is not more than"),
        "numbergreaterthanequals" => ("is at least", "is less than"),
        "datelessthan" => ("is before", "is not before"),
        "datelessthanequals" => ("is at or before", "is after"),
        "dategreaterthan" => ("is after", "is not after"),
        "dategreaterthanequals" => ("is at or after", "is before"),
        _ => return None,
    })
}
