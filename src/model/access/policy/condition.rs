//! Conditions on the global keys (`g:…`).

use std::cmp::Ordering;

use wildmatch::WildMatch;

use super::Truth;
use crate::model::{clock::Time, ids::UserId, users::listing::parse_time};

pub const PROJECT_NAME: &str = "g:projectname";

/// What conditions can ask about a request.
#[derive(Debug, PartialEq, Eq)]
pub struct Facts<'a> {
    pub now: Time,
    pub account_name: &'a str,
    pub user_id: UserId,
    pub user_name: &'a str,
    /// The project that the token is scoped to.
    pub project_name: Option<&'a str>,
    /// When the second factor was given.
    pub mfa_at: Option<Time>,
}

enum Fact {
    Text(String),
    Number(f64),
    Flag(bool),
    Time(Time),
    /// A known key that has no value in this request, with a blank of its type.
    Absent(Box<Fact>),
}

impl Facts<'_> {
    fn get(&self, lower_case_key: &str) -> Option<Fact> {
        let text = |text: &str| Fact::Text(text.to_owned());
        let absent = |blank| Fact::Absent(Box::new(blank));
        Some(match lower_case_key {
            "g:currenttime" => Fact::Time(self.now),
            "g:domainname" => text(self.account_name),
            "g:mfapresent" => Fact::Flag(self.mfa_at.is_some()),
            "g:mfaage" => match self.mfa_at {
                Some(at) => Fact::Number((self.now - at).as_seconds_f64()),
                None => absent(Fact::Number(0.0)),
            },
            PROJECT_NAME => self.project_name.map_or_else(|| absent(text("")), text),
            "g:servicename" => text("iam"),
            "g:userid" => Fact::Text(self.user_id.to_string()),
            "g:username" => text(self.user_name),
            _ => return None,
        })
    }
}

#[derive(Clone, Debug)]
pub(super) struct Condition {
    /// In lower case, without `Not`, `AnyOf` and `IfExists`: `stringequals`.
    pub test: String,
    pub negated: bool,
    pub if_exists: bool,
    pub key: String,
    values: Vec<String>,
}

impl Condition {
    pub fn new(operator: &str, key: &str, values: &[&str]) -> Self {
        let operator = operator.to_ascii_lowercase();
        let plain = operator.strip_suffix("ifexists").unwrap_or(&operator);
        let test = plain.strip_suffix("anyof").unwrap_or(plain);
        let positive = ["string", "number", "date", "is"].into_iter().find_map(|family| {
            let rest = test.strip_prefix(family)?.strip_prefix("not")?;
            Some(format!("{family}{rest}"))
        });
        Self {
            negated: positive.is_some(),
            test: positive.unwrap_or_else(|| test.to_owned()),
            if_exists: plain != operator,
            key: key.to_ascii_lowercase(),
            values: values.iter().map(ToString::to_string).collect(),
        }
    }

    pub fn key(&self) -> &str {
        &self.key
    }

    pub fn holds(&self, facts: &Facts) -> Truth {
        let Some(fact) = facts.get(&self.key) else { return Truth::Unknown };
        if self.if_exists
            && let Fact::Absent(blank) = &fact
        {
            let makes_sense = self.values.iter().any(|value| self.passes(blank, value).is_some());
            return if makes_sense { Truth::Yes } else { Truth::Unknown };
        }
        let results = self.values.iter().map(|value| self.passes(&fact, value).map_or(Truth::Unknown, Truth::from));
        match results.fold(Truth::No, Truth::max) {
            Truth::Yes if self.negated => Truth::No,
            Truth::No if self.negated => Truth::Yes,
            truth => truth,
        }
    }

    /// `None` if the operator is unknown or does not suit the key or the value.
    fn passes(&self, fact: &Fact, value: &str) -> Option<bool> {
        let flag = || value.to_ascii_lowercase().parse::<bool>().ok();
        match (self.test.as_str(), fact) {
            ("null" | "isnull" | "isnullorempty", _) => Some(matches!(fact, Fact::Absent(_)) == flag()?),
            ("bool", Fact::Flag(actual)) => Some(*actual == flag()?),
            (test, Fact::Text(actual)) => compare_text(test.strip_prefix("string")?, actual, value),
            (test, Fact::Number(actual)) => {
                compare(test.strip_prefix("number")?, actual.partial_cmp(&value.parse().ok()?)?)
            }
            (test, Fact::Time(actual)) => compare(test.strip_prefix("date")?, actual.cmp(&parse_time(value)?)),
            (_, Fact::Flag(_) | Fact::Absent(_)) => None,
        }
    }
}

/// As in the cloud, only `Equals` and `Match` are case-sensitive, and `Like` looks for a part.
fn compare_text(test: &str, actual: &str, value: &str) -> Option<bool> {
    let (lower_actual, lower_value) = (actual.to_lowercase(), value.to_lowercase());
    Some(match test {
        "equals" => actual == value,
        "match" => WildMatch::new(value).matches(actual),
        "equalsignorecase" => lower_actual == lower_value,
        "like" => WildMatch::new(&format!("*{lower_value}*")).matches(&lower_actual),
        "startwith" => lower_actual.starts_with(&lower_value),
        "endwith" => lower_actual.ends_with(&lower_value),
        _ => return None,
    })
}

fn compare(test: &str, ordering: Ordering) -> Option<bool> {
    Some(match test {
        "equals" => ordering.is_eq(),
        "lessthan" => ordering.is_lt(),
        "lessthanequals" => ordering.is_le(),
        "greaterthan" => ordering.is_gt(),
        "greaterthanequals" => ordering.is_ge(),
        _ => return None,
    })
}
