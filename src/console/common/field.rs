//! One input with its label, hint and complaint. Templates make them: `form.text("name", "Name").required()`.

use std::fmt::Display;

use askama::{Template, filters::HtmlSafe};

use super::Form;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Kind {
    /// An `<input>` of this type.
    Line(&'static str),
    /// Never sent back to the browser.
    Secret,
    Paragraph,
    Checkbox,
    Select,
}

#[derive(Template)]
#[template(path = "parts/field.html")]
pub struct Field<'a> {
    kind: Kind,
    name: &'a str,
    label: &'a str,
    value: &'a str,
    original: Option<&'a str>,
    complaint: Option<String>,
    hint: Option<String>,
    choices: Vec<(String, String)>,
    autocomplete: &'static str,
    keyboard: Option<&'static str>,
    is_required: bool,
    has_focus: bool,
}

impl HtmlSafe for Field<'_> {}

impl<'a> Field<'a> {
    pub fn new(
        kind: Kind,
        name: &'a str,
        label: &'a str,
        value: &'a str,
        original: Option<&'a str>,
        complaint: Option<String>,
    ) -> Self {
        Self {
            kind,
            name,
            label,
            value,
            original,
            has_focus: complaint.is_some(),
            complaint,
            hint: None,
            choices: Vec::new(),
            autocomplete: "off",
            keyboard: None,
            is_required: false,
        }
    }

    pub fn hint(self, hint: impl Display) -> Self {
        Self { hint: Some(hint.to_string()), ..self }
    }

    pub fn required(self) -> Self {
        Self { is_required: true, ..self }
    }

    /// Of the fields that ask for the cursor, the first that is empty gets it.
    pub fn focused(self) -> Self {
        Self { has_focus: self.has_focus || self.value.is_empty(), ..self }
    }

    pub fn autocomplete(self, autocomplete: &'static str) -> Self {
        Self { autocomplete, ..self }
    }

    /// An `inputmode`. With `type="email"` a browser would refuse or rewrite addresses that are valid here.
    pub fn keyboard(self, mode: &'static str) -> Self {
        Self { keyboard: Some(mode), ..self }
    }

    pub fn choice(mut self, value: impl Display, label: impl Display) -> Self {
        self.choices.push((value.to_string(), label.to_string()));
        self
    }

    pub fn choices(mut self, choices: &[(String, String)]) -> Self {
        self.choices.extend_from_slice(choices);
        self
    }

    /// The ids of the texts that a screen reader adds to the label.
    fn described_by(&self) -> Option<String> {
        let parts = [("complaint", &self.complaint), ("hint", &self.hint)].into_iter();
        let ids: Vec<_> =
            parts.filter(|(_, text)| text.is_some()).map(|(id, _)| format!("{}-{id}", self.name)).collect();
        (!ids.is_empty()).then(|| ids.join(" "))
    }
}

impl Form {
    pub fn text<'a>(&'a self, name: &'a str, label: &'a str) -> Field<'a> {
        self.field(Kind::Line("text"), name, label)
    }

    pub fn number<'a>(&'a self, name: &'a str, label: &'a str) -> Field<'a> {
        self.field(Kind::Line("number"), name, label).required()
    }

    pub fn date<'a>(&'a self, name: &'a str, label: &'a str) -> Field<'a> {
        self.field(Kind::Line("date"), name, label)
    }

    pub fn secret<'a>(&'a self, name: &'a str, label: &'a str) -> Field<'a> {
        Field { value: "", ..self.field(Kind::Secret, name, label).autocomplete("new-password") }
    }

    pub fn code(&self) -> Field<'_> {
        let field = self.text("passcode", "Code").keyboard("numeric").autocomplete("one-time-code").required();
        Field { value: "", ..field }
    }

    pub fn paragraph<'a>(&'a self, name: &'a str, label: &'a str) -> Field<'a> {
        self.field(Kind::Paragraph, name, label)
    }

    pub fn checkbox<'a>(&'a self, name: &'a str, label: &'a str) -> Field<'a> {
        self.field(Kind::Checkbox, name, label)
    }

    pub fn select<'a>(&'a self, name: &'a str, label: &'a str) -> Field<'a> {
        self.field(Kind::Select, name, label)
    }
}
