//! IAM's actions in everyday words.

use crate::model::access::actions::Action;

/// `list virtual MFA devices`, for `iam:mfa:listVirtualMFADevices`.
pub fn operation(action: Action) -> String {
    words(action.name().rsplit(':').next().unwrap_or_default())
}

/// Each subject once, with its items, in the order in which they first come.
pub fn by_subject<T>(items: impl IntoIterator<Item = (Action, T)>) -> Vec<(&'static str, Vec<T>)> {
    let mut subjects: Vec<(_, Vec<T>)> = Vec::new();
    for (action, item) in items {
        match subjects.iter_mut().find(|(name, _)| *name == subject(action)) {
            Some((_, items)) => items.push(item),
            None => subjects.push((subject(action), vec![item])),
        }
    }
    subjects
}

fn subject(action: Action) -> &'static str {
    match action.name().split(':').nth(1).unwrap_or_default() {
        "agencies" => "Agencies",
        "auditEvents" => "Audit trail",
        "credentials" => "Access keys",
        "groups" => "Groups",
        "identityProviders" => "Identity providers",
        "mfa" => "Second factors",
        "permissions" => "Memberships and grants",
        "projects" => "Projects",
        "quotas" => "Quotas",
        "roles" => "Policies",
        "securitypolicies" => "Security policies",
        "tokens" => "Tokens",
        "users" => "Users",
        other => other,
    }
}

/// Splits camel case, and keeps the capitals of an abbreviation.
fn words(name: &str) -> String {
    let is_capital = |at: usize| name.as_bytes().get(at).is_some_and(u8::is_ascii_uppercase);
    let starts_a_word = |at: &usize| is_capital(*at) && !(is_capital(at - 1) && is_capital(at + 1));
    let bounds: Vec<_> = [0].into_iter().chain((1..name.len()).filter(starts_a_word)).chain([name.len()]).collect();
    let word = |bounds: &[usize]| match &name[bounds[0]..bounds[1]] {
        word if word.bytes().all(|byte| byte.is_ascii_uppercase()) => word.to_owned(),
        word => word.to_ascii_lowercase(),
    };
    bounds.windows(2).map(word).collect::<Vec<_>>().join(" ")
}
