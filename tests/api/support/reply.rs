//! A reply, and the checks that tests make on one.

use std::{collections::BTreeMap, fmt, ops::Index};

use reqwest::header::HeaderMap;
use serde_json::Value;

/// The codes whose `error_msg` clients may match on.
const SENTENCES: [(&str, &str); 22] = [
    ("1100", "Mandatory parameters are missing."),
    ("1101", "Invalid username."),
    ("1102", "Invalid email address."),
    ("1103", "Incorrect password."),
    ("1104", "Invalid mobile number."),
    ("1105", "The value of xuser_type must be the same as that of xdomain_type."),
    ("1106", "The country code and mobile number must be set at the same time."),
    ("1107", "The account administrator cannot be deleted."),
    ("1108", "The new password must be different from the old password."),
    ("1109", "The username already exists."),
    ("1110", "The email address has already been used."),
    ("1111", "The mobile number has already been used."),
    ("1113", "The user ID or user type already exists."),
    ("1115", "The number of IAM users has reached the maximum allowed limit."),
    ("1117", "Invalid user description."),
    ("1118", "The password is weak."),
    ("1120", "Invalid access_mode."),
    ("IAM.0002", "You are not authorized to perform the requested action."),
    ("IAM.0062", "Incorrect password."),
    ("IAMD.0401", "The password must be changed."),
    ("IAMD.0405", "Method not allowed."),
    ("IAMD.0503", "Service unavailable."),
];

pub struct Reply {
    asked: String,
    pub status: u16,
    pub headers: HeaderMap,
    pub text: String,
    /// Null if the body is not JSON.
    pub json: Value,
}

impl Reply {
    /// Checks what holds for every reply.
    pub fn new(asked: String, status: u16, headers: HeaderMap, body: &[u8]) -> Self {
        let (text, json) = (String::from_utf8_lossy(body).into(), serde_json::from_slice(body).unwrap_or_default());
        let reply = Self { asked, status, headers, text, json };
        assert_eq!(reply.header("X-Request-Id"), reply.header("X-Openstack-Request-Id"), "{reply}");
        reply
    }

    #[track_caller]
    pub fn header(&self, name: &str) -> &str {
        let Some(value) = self.headers.get(name) else { panic!("no {name} header: {self}") };
        value.to_str().unwrap()
    }

    #[track_caller]
    pub fn assert_status(&self, status: u16) -> &Self {
        assert_eq!(self.status, status, "{self}");
        self
    }

    /// Checks both shapes of the error. The reply to HEAD has a status alone.
    #[track_caller]
    pub fn assert_error(&self, status: u16, code: &str) -> &Self {
        self.assert_status(status);
        if self.asked.starts_with("HEAD ") {
            return self;
        }
        assert_eq!(self["error_code"], code, "{self}");
        assert_eq!(self["error"]["code"], status, "{self}");
        assert!(self.header("Content-Type").starts_with("application/json"), "{self}");
        for text in [&self["error_msg"], &self["error"]["title"], &self["error"]["message"]] {
            assert!(text.as_str().is_some_and(|text| !text.is_empty()), "{self}");
        }
        if let Some((_, sentence)) = SENTENCES.iter().find(|(other, _)| *other == code) {
            assert_eq!(self["error_msg"], *sentence, "{self}");
        }
        self
    }

    #[track_caller]
    pub fn assert_forbidden(&self) -> &Self {
        self.assert_error(403, "IAM.0002")
    }

    #[track_caller]
    pub fn assert_not_found(&self) -> &Self {
        self.assert_error(404, "IAM.0004")
    }

    #[track_caller]
    pub fn assert_unauthenticated(&self) -> &Self {
        self.assert_error(401, "IAM.0001")
    }

    /// The error's message for people contains `part`.
    #[track_caller]
    pub fn assert_mentions(&self, part: &str) -> &Self {
        assert!(self["error"]["message"].as_str().is_some_and(|text| text.contains(part)), "no {part:?}: {self}");
        self
    }

    /// The sorted names in the list under `key` of a 200.
    #[track_caller]
    pub fn names(&self, key: &str) -> Vec<String> {
        let mut names = column(&self.assert_status(200)[key], "name");
        names.sort();
        names
    }
}

impl Index<&str> for Reply {
    type Output = Value;

    fn index(&self, key: &str) -> &Value {
        &self.json[key]
    }
}

impl fmt::Display for Reply {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "\n> {}\n< {} {:.2000}", self.asked, self.status, self.text)
    }
}

/// One text field of each item of a list.
#[track_caller]
pub fn column(list: &Value, field: &str) -> Vec<String> {
    let Some(items) = list.as_array() else { panic!("not a list: {list}") };
    items.iter().map(|item| item[field].as_str().unwrap_or_else(|| panic!("no {field} in {item}")).to_owned()).collect()
}

/// How many replies there are of each status and code, such as `1 × 201, 19 × 400 1109`.
pub fn tally(replies: &[Reply]) -> String {
    let mut counts = BTreeMap::new();
    for reply in replies {
        let kind = format!("{} {}", reply.status, reply["error_code"].as_str().unwrap_or_default());
        *counts.entry(kind).or_insert(0) += 1;
    }
    counts.iter().map(|(kind, count)| format!("{count} × {}", kind.trim())).collect::<Vec<_>>().join(", ")
}

/// Objects in `actual` may have more fields than those in `expected`; all else must be equal.
#[track_caller]
pub fn assert_includes(actual: &Value, expected: Value) {
    fn includes(actual: &Value, expected: &Value) -> bool {
        match (actual, expected) {
            (Value::Object(actual), Value::Object(expected)) => {
                expected.iter().all(|(key, value)| actual.get(key).is_some_and(|actual| includes(actual, value)))
            }
            (Value::Array(actual), Value::Array(expected)) => {
                actual.len() == expected.len() && actual.iter().zip(expected).all(|(a, e)| includes(a, e))
            }
            _ => actual == expected,
        }
    }
    assert!(includes(actual, &expected), "\nexpected {expected}\n      in {actual}");
}
