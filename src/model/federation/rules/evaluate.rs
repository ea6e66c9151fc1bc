//! Applies rules to attributes, and says why each did or did not apply.

use std::{collections::BTreeSet, time::Instant};

use super::{Rule, Rules, TIME_FOR_PATTERNS, Template, Test, compile};
use crate::model::{
    error::{Code, Error, Result},
    federation::attributes::Attributes,
};

/// What 255 and 128 characters can take.
const LONGEST_NAME_BYTES: usize = 4 * 255;
const LONGEST_GROUP_BYTES: usize = 4 * 128;
const MOST_GROUP_NAMES: usize = 10_000;
/// A search costs up to the size of its pattern times that of its value, and cannot be interrupted.
const LONGEST_SEARCHED_BYTES: usize = 4096;
const MOST_ATTRIBUTES_LISTED: usize = 30;

/// No reason quotes a value, so each can go into the audit trail.
#[derive(Debug)]
pub struct Outcome {
    /// The user's name, or the reason why there is no login.
    pub name: Result<String, String>,
    /// They need not exist.
    pub groups: BTreeSet<String>,
    /// For each rule, why it did not apply; `None` if it did.
    pub obstacles: Vec<Option<String>>,
}

impl Rules {
    pub fn apply(&self, attributes: &Attributes) -> Result<Outcome> {
        let deadline = Instant::now() + TIME_FOR_PATTERNS;
        let (mut name, mut groups, mut obstacles) = (None, BTreeSet::new(), Vec::new());
        let mut room = MOST_GROUP_NAMES;
        for (number, rule) in (1..).zip(&self.rules) {
            let obstacle = rule.obstacle(attributes, deadline)?;
            if obstacle.is_none() {
                let fillers = rule.fillers(attributes);
                if name.is_none() {
                    name = rule.user.as_ref().map(|template| user_name(number, template, &fillers));
                }
                for template in &rule.groups {
                    groups.extend(group_names(template, &fillers, &mut room)?);
                }
            }
            obstacles.push(obstacle);
        }
        let name = name.unwrap_or_else(|| Err(self.why_no_name(&obstacles, attributes)));
        Ok(Outcome { name, groups, obstacles })
    }

    fn why_no_name(&self, obstacles: &[Option<String>], attributes: &Attributes) -> String {
        let mut naming = (1..).zip(self.rules.iter().zip(obstacles)).filter(|(_, (rule, _))| rule.user.is_some());
        let Some((number, (_, Some(obstacle)))) = naming.next() else { return "no rule gives a name".to_owned() };
        let given = attributes.keys().take(MOST_ATTRIBUTES_LISTED).map(|name| name.chars().take(100).collect());
        let given: Vec<String> = given.collect();
        format!("no rule that gives a name applies (in rule {number}, {obstacle}); the attributes are {given:?}")
    }
}

/// An attribute that fills a placeholder, with its values.
type Filler<'a> = (&'a str, &'a [String]);

impl Rule {
    fn obstacle(&self, attributes: &Attributes, deadline: Instant) -> Result<Option<String>> {
        for requirement in &self.remote {
            let name = &requirement.attribute;
            let Some(values) = attributes.get(name) else { return Ok(Some(format!("{name:?} has no value"))) };
            match &requirement.test {
                Some(test) if test.finds(name, values, deadline)? != test.wants_match => {
                    let (some, list) = if test.wants_match { ("no", "any_one_of") } else { ("a", "not_any_of") };
                    return Ok(Some(format!("{some} value of {name:?} is in {list}")));
                }
                _ => {}
            }
        }
        Ok(None)
    }

    fn fillers<'a>(&'a self, attributes: &'a Attributes) -> Vec<Filler<'a>> {
        let plain = self.remote.iter().filter(|requirement| requirement.test.is_none());
        plain.map(|it| (it.attribute.as_str(), attributes.get(&it.attribute).map_or(&[][..], Vec::as_slice))).collect()
    }
}

impl Test {
    fn finds(&self, attribute: &str, values: &[String], deadline: Instant) -> Result<bool> {
        if !self.is_regex {
            return Ok(values.iter().any(|value| self.list.contains(value)));
        }
        // Passing such a value over would get it past a `not_any_of`.
        if values.iter().any(|value| value.len() > LONGEST_SEARCHED_BYTES) {
            return Err(too_much(format!("a value of {attribute:?} is too long for a pattern, at over 4 KiB")));
        }
        let check_time = || {
            let refusal = || too_much("the mapping's patterns take more than a second on these attributes".into());
            (Instant::now() <= deadline).then_some(()).ok_or_else(refusal)
        };
        for pattern in &self.list {
            check_time()?;
            let pattern = compile(pattern).map_err(Error::internal)?;
            for value in values {
                check_time()?;
                if pattern.is_match(value) {
                    return Ok(true);
                }
            }
        }
        Ok(false)
    }
}

fn user_name(rule: usize, template: &Template, fillers: &[Filler]) -> Result<String, String> {
    let mut used = template.numbers().filter_map(|number| fillers.get(number));
    if let Some((attribute, values)) = used.find(|(_, values)| values.len() != 1) {
        return Err(format!("the name in rule {rule} needs one value of {attribute:?}, not {}", values.len()));
    }
    let value_of =
        |number: usize| fillers.get(number).and_then(|(_, values)| values.first()).map_or("", String::as_str);
    template.fill(value_of, LONGEST_NAME_BYTES).filter(|name| is_fit_for_a_name(name)).ok_or_else(|| {
        format!("the name from rule {rule} has more than 255 characters, a control character or one of <>{{}}")
    })
}

pub(super) fn is_fit_for_a_name(text: &str) -> bool {
    (1..=255).contains(&text.chars().count()) && !text.contains(|c: char| c.is_control() || "<>{}".contains(c))
}

/// What no group could be called is left out.
fn group_names(template: &Template, fillers: &[Filler], room: &mut usize) -> Result<Vec<String>> {
    let no_placeholder = [String::new()];
    let values = template.numbers().find_map(|number| fillers.get(number)).map_or(&no_placeholder[..], |it| it.1);
    let refusal = || too_much(format!("the mapping yields more than {MOST_GROUP_NAMES} names of groups"));
    *room = room.checked_sub(values.len()).ok_or_else(refusal)?;
    let names = values.iter().filter_map(|value| template.fill(|_| value, LONGEST_GROUP_BYTES));
    Ok(names.filter(|name| !name.contains(char::is_control)).collect())
}

fn too_much(message: String) -> Error {
    Error::new(Code::NotMapped, message)
}
