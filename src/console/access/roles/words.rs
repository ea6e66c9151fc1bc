//! A policy in plain words.

use askama::{Template, filters::HtmlSafe};

use crate::{
    console::access::action_words::{by_subject, operation},
    model::access::{
        actions::{Action, ActionSet},
        policy::{Clause, Effect, Policy},
    },
};

#[derive(Template)]
#[template(path = "roles/words.html")]
pub struct Words(Vec<Statement>);

impl HtmlSafe for Words {}

struct Statement {
    clause: Clause,
    allows: bool,
    in_iam: &'static str,
    /// Each subject with the operations that `in_iam` leads up to.
    subjects: Vec<(&'static str, Vec<String>)>,
    elsewhere: Option<String>,
}

impl Words {
    pub fn of(policy: &Policy) -> Self {
        Self(policy.clauses().into_iter().map(Statement::new).collect())
    }
}

impl Statement {
    fn new(clause: Clause) -> Self {
        let (covered, others) = (clause.iam_actions, ActionSet::ALL.without(clause.iam_actions));
        let (in_iam, listed) = match others.iter().count() {
            0 => ("Everything in IAM.", ActionSet::NONE),
            _ if covered.iter().next().is_none() => ("Nothing in IAM.", ActionSet::NONE),
            count if count < Action::ALL.len() / 4 => ("Everything in IAM, except:", others),
            _ => ("In IAM:", covered),
        };
        let patterns = clause.foreign_patterns().into_iter().map(pattern_in_words).collect::<Vec<_>>().join(", ");
        let elsewhere = match (clause.is_inverted(), patterns.is_empty()) {
            (true, true) => Some("everything".to_owned()),
            (true, false) => Some(format!("everything but {patterns}")),
            (false, is_empty) => (!is_empty).then_some(patterns),
        };
        let subjects = by_subject(listed.iter().map(|action| (action, operation(action))));
        Self { allows: clause.effect() == Effect::Allow, clause, in_iam, subjects, elsewhere }
    }
}

fn pattern_in_words(pattern: &str) -> String {
    let mut parts = pattern.split(':');
    match (parts.next(), pattern.ends_with('*') && parts.all(|part| part == "*")) {
        (Some("*"), true) => "everything".to_owned(),
        (Some(service), true) => format!("all of {service}"),
        _ => pattern.to_owned(),
    }
}
