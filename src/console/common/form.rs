//! What a form holds: the values to show, or those that were sent.

use std::collections::BTreeMap;

use actix_web::{
    HttpRequest, ResponseError,
    http::{StatusCode, header::CONTENT_TYPE},
};
use askama::Template;
use secrecy::SecretString;

use super::{
    Field, Kind, Reply, html,
    multipart::{self, Part},
    sentence,
};
use crate::{
    http::{Refusal, extractor, from_request_data},
    model::{
        credentials::passwords::Password,
        error::{Code, Error, Result},
    },
};

/// An edit form sends each field's value from when it was opened too, under this prefix. What was not touched
/// is then left alone, even if someone else has changed it since.
const ORIGINAL: &str = "was.";
const TICKED: &str = "on";
/// A form is read before anyone is known to be signed in.
const MOST_FIELDS: usize = 2000;

/// Not `Debug`: it may hold a password.
#[derive(Default)]
pub struct Form {
    values: BTreeMap<String, String>,
    files: Vec<Part>,
    refusal: Option<Error>,
}

extractor!(Form, |request| match request.method().as_str() {
    "POST" => Form::posted(request),
    _ => Form::parse(request.query_string().as_bytes()),
});

/// The value of a checkbox.
pub fn tick(is_on: bool) -> &'static str {
    if is_on { TICKED } else { "" }
}

impl Form {
    pub fn parse(encoded: &[u8]) -> Result<Self> {
        let pairs = form_urlencoded::parse(encoded).map(|(name, value)| (name.into(), value.into()));
        Self::new(pairs.take(MOST_FIELDS + 1).collect(), Vec::new())
    }

    pub fn posted(request: &HttpRequest) -> Result<Self> {
        let body = from_request_data(request, |data| Ok(data.body.clone()))?;
        let content_type = request.headers().get(CONTENT_TYPE).and_then(|value| value.to_str().ok());
        let Some(boundary) = content_type.and_then(|value| multer::parse_boundary(value).ok()) else {
            return Self::parse(&body);
        };
        let parts = multipart::parts(body, boundary, MOST_FIELDS + 1)?;
        let (files, fields): (Vec<_>, Vec<_>) = parts.into_iter().partition(|part| part.file_name.is_some());
        let pairs = fields.into_iter().map(|part| (part.name, String::from_utf8_lossy(&part.content).into()));
        Self::new(pairs.collect(), files)
    }

    fn new(pairs: Vec<(String, String)>, files: Vec<Part>) -> Result<Self> {
        if pairs.len() + files.len() > MOST_FIELDS {
            return Err(Error::new(Code::MalformedBody, format!("a form must have at most {MOST_FIELDS} fields")));
        }
        // Browsers send every line end as CR LF.
        let pairs = pairs.into_iter().map(|(name, value)| (name, value.replace("\r\n", "\n")));
        let form = Self { values: pairs.collect(), files, refusal: None };
        match form.values.iter().find(|(_, value)| value.contains('\0')) {
            Some((name, _)) => Err(Error::invalid(name, "must not contain the NUL character")),
            None => Ok(form),
        }
    }

    /// The name and the content of the file that was chosen for a field.
    pub fn file(&self, name: &str) -> Option<(&str, &[u8])> {
        let part = self.files.iter().find(|part| part.name == name)?;
        Some((part.file_name.as_deref().filter(|name| !name.is_empty())?, &part.content))
    }

    pub fn with(mut self, name: &str, value: impl ToString) -> Self {
        self.values.insert(name.to_owned(), value.to_string());
        self
    }

    /// Marks the values as the stored ones, which `changed` will compare with.
    pub fn for_editing(mut self) -> Self {
        let originals: Vec<_> =
            self.values.iter().map(|(name, value)| (format!("{ORIGINAL}{name}"), value.clone())).collect();
        self.values.extend(originals);
        self
    }

    pub fn value(&self, name: &str) -> &str {
        self.values.get(name).map_or("", String::as_str)
    }

    /// `None` if the field is blank.
    pub fn filled(&self, name: &str) -> Option<&str> {
        Some(self.value(name).trim()).filter(|value| !value.is_empty())
    }

    pub fn is_ticked(&self, name: &str) -> bool {
        self.value(name) == TICKED
    }

    /// The rest of the name of each ticked box whose name begins with `prefix`.
    pub fn ticked_under(&self, prefix: &str) -> impl Iterator<Item = &str> {
        self.values.iter().filter(|(_, value)| *value == TICKED).filter_map(move |(name, _)| name.strip_prefix(prefix))
    }

    pub fn password(&self, name: &str) -> Password {
        SecretString::from(self.value(name)).into()
    }

    pub fn passcode(&self) -> SecretString {
        self.value("passcode").trim().into()
    }

    /// A password that was typed twice.
    pub fn new_password(&self) -> Result<Password> {
        if self.value("password") != self.value("repeated") {
            return Err(Error::invalid("repeated", "must be the same as the new password"));
        }
        Ok(self.password("password"))
    }

    fn original(&self, name: &str) -> Option<&str> {
        self.values.get(&format!("{ORIGINAL}{name}")).map(String::as_str)
    }

    /// The value of a field, unless it is as the form showed it.
    pub fn changed(&self, name: &str) -> Option<String> {
        self.values.get(name).filter(|value| self.original(name) != Some(value)).cloned()
    }

    /// Both values, if either has changed.
    pub fn changed_pair(&self, first: &str, second: &str) -> Option<(String, String)> {
        self.changed(first).or(self.changed(second)).map(|_| (self.value(first).into(), self.value(second).into()))
    }

    /// A box that is not ticked is not sent, so only its original shows that the form had it.
    pub fn changed_tick(&self, name: &str) -> Option<bool> {
        (self.original(name).unwrap_or_default() != self.value(name)).then(|| self.is_ticked(name))
    }

    pub fn changed_number(&self, name: &str) -> Result<Option<i64>> {
        let parse = |text: String| text.trim().parse().map_err(|_| Error::invalid(name, "must be a whole number"));
        self.changed(name).map(parse).transpose()
    }

    /// The form to show again, unless trying again cannot help.
    pub fn refused(self, error: Error) -> Result<Self> {
        match error.code {
            Code::Unauthenticated | Code::Internal | Code::RecentCodeNeeded => Err(error),
            _ => Ok(Self { refusal: Some(error), ..self }),
        }
    }

    /// The refusal, unless it belongs beside a field.
    pub fn complaint(&self) -> Option<String> {
        let has_no_place = |error: &&Error| !error.field.as_ref().is_some_and(|name| self.values.contains_key(name));
        self.refusal.as_ref().filter(has_no_place).map(|error| sentence(error.for_the_client()))
    }

    pub fn field<'a>(&'a self, kind: Kind, name: &'a str, label: &'a str) -> Field<'a> {
        let refusal = self.refusal.as_ref().filter(|error| error.field.as_deref() == Some(name));
        // The message begins with the field's name in the API.
        let complaint = refusal.map(|error| match error.message.strip_prefix(name) {
            Some(rest) => sentence(&format!("{label}{rest}")),
            None => sentence(&error.message),
        });
        Field::new(kind, name, label, self.value(name), self.original(name), complaint)
    }

    /// Replies with the page that holds this form.
    pub fn show(&self, page: impl Template) -> Reply {
        html(self.refusal.clone().map_or(StatusCode::OK, |error| Refusal::from(error).status_code()), page)
    }
}
