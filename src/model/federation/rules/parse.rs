//! Reads rules from JSON. A fault says in which rule and entry it is.

use serde_json::{Map, Value};

use super::{Requirement, Rule, Template, Test, evaluate::is_fit_for_a_name};
use crate::model::{
    credentials::logins::Reference,
    error::{Error, Result},
};

const MOST_RULES: usize = 100;
const MOST_ENTRIES: usize = 10;
const MOST_PATTERNS: usize = 20;
/// The warnings compare each with each of the strong groups.
const MOST_GROUPS_WITH_PLACEHOLDER: usize = 1000;
const MOST_BYTES: usize = 64 * 1024;

/// The reason is all that is wrong; the caller knows the place.
type Reading<T> = std::result::Result<T, String>;

pub(super) fn fault(place: &str, reason: &str) -> Error {
    Error::invalid("rules", format!("have a fault in {place}: {reason}"))
}

/// The rules, and the accounts that they name.
pub(super) fn rules(document: &Value) -> Result<(Vec<Rule>, Vec<Reference>)> {
    let list = document.as_array().filter(|list| (1..=MOST_RULES).contains(&list.len()));
    let list = list.ok_or_else(|| Error::invalid("rules", format!("must be an array of 1 to {MOST_RULES} rules")))?;
    if document.to_string().len() > MOST_BYTES {
        return Err(Error::invalid("rules", "must have at most 64 KiB"));
    }
    let mut accounts = Vec::new();
    let rules = (1..).zip(list).map(|(number, value)| rule(&format!("rule {number}"), value, &mut accounts));
    let rules = rules.collect::<Result<Vec<_>>>()?;
    if rules.iter().flat_map(Rule::patterns).count() > MOST_PATTERNS {
        return Err(Error::invalid("rules", format!("must have at most {MOST_PATTERNS} patterns")));
    }
    let groups = rules.iter().flat_map(|rule| &rule.groups);
    if groups.filter(|name| name.around_placeholder().is_some()).count() > MOST_GROUPS_WITH_PLACEHOLDER {
        let complaint = format!("must have at most {MOST_GROUPS_WITH_PLACEHOLDER} names of groups with a placeholder");
        return Err(Error::invalid("rules", complaint));
    }
    Ok((rules, accounts))
}

fn rule(place: &str, value: &Value, accounts: &mut Vec<Reference>) -> Result<Rule> {
    let here = |reason: String| fault(place, &reason);
    let fields = Fields::of(value, "a rule", &["remote", "local"]).map_err(here)?;
    let mut rule = Rule::default();
    for (number, entry) in (1..).zip(fields.entries("remote").map_err(here)?) {
        let there = |reason: String| fault(&format!("{place}, remote entry {number}"), &reason);
        rule.remote.push(requirement(entry).map_err(there)?);
    }
    for (number, entry) in (1..).zip(fields.entries("local").map_err(here)?) {
        let there = |reason: String| fault(&format!("{place}, local entry {number}"), &reason);
        add_local(&mut rule, entry, accounts).map_err(there)?;
    }
    Ok(rule)
}

fn requirement(entry: &Value) -> Reading<Requirement> {
    let fields = Fields::of(entry, "an entry", &["type", "any_one_of", "not_any_of", "regex"])?;
    let is_regex = fields.get("regex").map_or(Some(false), Value::as_bool).ok_or("regex must be true or false")?;
    let test = match (fields.get("any_one_of"), fields.get("not_any_of")) {
        (Some(_), Some(_)) => return Err("any_one_of and not_any_of do not go together".into()),
        (Some(list), None) => Some(Test { list: texts("any_one_of", list)?, wants_match: true, is_regex }),
        (None, Some(list)) => Some(Test { list: texts("not_any_of", list)?, wants_match: false, is_regex }),
        (None, None) if is_regex => return Err("regex needs any_one_of or not_any_of".into()),
        (None, None) => None,
    };
    Ok(Requirement { attribute: fields.text("type")?.to_owned(), test })
}

fn add_local(rule: &mut Rule, entry: &Value, accounts: &mut Vec<Reference>) -> Reading<()> {
    let fields = Fields::of(entry, "an entry", &["user", "group", "groups", "domain"])?;
    if ["user", "group", "groups"].iter().all(|key| fields.get(key).is_none()) {
        return Err("it needs user, group or groups".into());
    }
    accounts.extend(fields.accounts()?);
    let available = rule.remote.iter().filter(|requirement| requirement.test.is_none()).count();
    if let Some(user) = fields.get("user") {
        let name = template(Fields::of(user, "user", &["name"])?.text("name")?, available)?;
        if !name.fill(|_| "x", usize::MAX).is_some_and(|sample| is_fit_for_a_name(&sample)) {
            return Err("a user's name has at most 255 characters, and none of <>{} outside a placeholder".into());
        }
        if rule.user.replace(name).is_some() {
            return Err("the rule names a user already".into());
        }
    }
    let mut names = Vec::new();
    if let Some(group) = fields.get("group") {
        let group = Fields::of(group, "group", &["name", "domain"])?;
        accounts.extend(group.accounts()?);
        names.push(group.text("name")?.to_owned());
    }
    if fields.get("groups").is_some() {
        names.extend(listed_groups(fields.text("groups")?)?);
    }
    for name in names {
        let name = template(&name, available)?;
        if name.numbers().count() > 1 {
            return Err(format!("{:?} has several placeholders, and a group's name may have one", name.as_str()));
        }
        rule.groups.push(name);
    }
    Ok(())
}

fn listed_groups(text: &str) -> Reading<Vec<String>> {
    if !text.starts_with('[') {
        return Ok(vec![text.to_owned()]);
    }
    let names: Vec<String> = serde_json::from_str(text)
        .map_err(|error| format!("groups starts with [, but is no JSON array of strings: {error}"))?;
    texts("groups", &names.into())
}

fn template(text: &str, available: usize) -> Reading<Template> {
    let template = Template::new(text);
    let beyond = template.numbers().find(|number| *number >= available);
    match beyond {
        Some(number) => Err(format!(
            "{{{number}}} is out of range: placeholders count from 0, and only remote entries without any_one_of or \
             not_any_of fill one; the rule has {available}"
        )),
        None => Ok(template),
    }
}

fn text<'a>(key: &str, value: &'a Value) -> Reading<&'a str> {
    let text = value.as_str().filter(|text| !text.is_empty() && !text.contains('\0'));
    text.ok_or_else(|| format!("{key} must be a string that is not empty and has no NUL"))
}

fn texts(key: &str, value: &Value) -> Reading<Vec<String>> {
    let list = value.as_array().filter(|list| !list.is_empty());
    let list = list.ok_or_else(|| format!("{key} must be an array of at least one string"))?;
    list.iter().map(|item| text(&format!("each item of {key}"), item).map(str::to_owned)).collect()
}

/// An object with no unknown key. Null counts as absent, since generated clients send it for what is not set.
struct Fields<'a>(&'a Map<String, Value>);

impl<'a> Fields<'a> {
    fn of(value: &'a Value, what: &str, keys: &[&str]) -> Reading<Self> {
        let fields = value.as_object().ok_or_else(|| format!("{what} must be an object"))?;
        match fields.keys().find(|key| !keys.contains(&key.as_str())) {
            Some(key) => Err(format!("{key:?} is an unknown key; {what} takes {}", keys.join(", "))),
            None => Ok(Self(fields)),
        }
    }

    fn get(&self, key: &str) -> Option<&'a Value> {
        self.0.get(key).filter(|value| !value.is_null())
    }

    fn text(&self, key: &str) -> Reading<&'a str> {
        text(key, self.get(key).ok_or_else(|| format!("{key} is required"))?)
    }

    fn entries(&self, key: &str) -> Reading<&'a Vec<Value>> {
        let entries = self.get(key).and_then(Value::as_array).filter(|list| (1..=MOST_ENTRIES).contains(&list.len()));
        entries.ok_or_else(|| format!("{key} must be an array of 1 to {MOST_ENTRIES} entries"))
    }

    fn accounts(&self) -> Reading<Vec<Reference>> {
        let Some(domain) = self.get("domain") else { return Ok(Vec::new()) };
        let domain = Fields::of(domain, "domain", &["id", "name"])?;
        let given = |key| domain.get(key).map(|value| text(key, value).map(str::to_owned)).transpose();
        let named = [given("id")?.map(Reference::Id), given("name")?.map(Reference::Name)];
        let named: Vec<_> = named.into_iter().flatten().collect();
        if named.is_empty() { Err("domain needs id or name".into()) } else { Ok(named) }
    }
}
