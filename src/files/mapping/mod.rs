//! Which column of a file becomes which field.

mod columns;
mod headings;
mod settle;

use std::{collections::HashSet, fmt, str::FromStr};

pub use self::columns::Column;
pub(super) use self::{
    headings::{Meaning, simplify},
    settle::{Reading, settle},
};
pub use super::status::Switch;

/// What a column can be read as.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Field {
    /// Never [`Column::Enabled`], which the switches decide together.
    Value(Column),
    Switch(Switch),
}

impl Field {
    pub fn all() -> impl Iterator<Item = Self> {
        let values = Column::ALL.into_iter().filter(|column| *column != Column::Enabled).map(Self::Value);
        values.chain(Switch::ALL.map(Self::Switch))
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::Value(column) => column.field(),
            Self::Switch(switch) => switch.name(),
        }
    }
}

/// A heading and its field, as the importer reports it or as a person sets it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Assignment {
    pub heading: String,
    /// `None` leaves the column out.
    pub field: Option<Field>,
}

const IGNORE: &str = "ignore";

impl FromStr for Assignment {
    type Err = String;

    /// `HEADING=FIELD`
    fn from_str(text: &str) -> Result<Self, String> {
        let (heading, name) = text.rsplit_once('=').ok_or("expected HEADING=FIELD, such as Login=name")?;
        let name = name.trim().to_lowercase();
        let field = Field::all().find(|field| field.name() == name);
        if field.is_none() && name != IGNORE {
            let names: Vec<_> = Field::all().map(Field::name).collect();
            return Err(format!("the field must be {IGNORE} or one of {}", names.join(", ")));
        }
        Ok(Self { heading: heading.trim().to_owned(), field })
    }
}

impl fmt::Display for Assignment {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "{}={}", self.heading, self.field.map_or(IGNORE, Field::name))
    }
}

impl Assignment {
    pub(super) fn is_for(&self, heading: &str) -> bool {
        let own = simplify(&self.heading);
        self.heading == heading || (!own.is_empty() && own == simplify(heading))
    }
}

/// Says whether any of many assignments is for a heading, without asking each.
pub(super) struct Chosen(HashSet<String>);

impl Chosen {
    pub fn new(choices: &[Assignment]) -> Self {
        let headings = choices.iter().flat_map(|choice| [choice.heading.clone(), simplify(&choice.heading)]);
        Self(headings.filter(|heading| !heading.is_empty()).collect())
    }

    pub fn has(&self, heading: &str) -> bool {
        !self.0.is_empty() && (self.0.contains(heading) || self.0.contains(&simplify(heading)))
    }
}

/// Every column of a file, in its order. One that gives two fields, as an address can, is there twice.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Mapping(pub Vec<Assignment>);

impl Mapping {
    pub fn used(&self) -> impl Iterator<Item = (&str, Field)> {
        self.0.iter().filter_map(|it| Some((it.heading.as_str(), it.field?)))
    }

    pub fn unused(&self) -> impl Iterator<Item = &str> {
        self.0.iter().filter(|it| it.field.is_none()).map(|it| it.heading.as_str())
    }
}

/// The option that reads a column as `field`, ready to paste into a shell.
pub(super) fn option(heading: &str, field: Option<Field>) -> String {
    let assignment = Assignment { heading: heading.to_owned(), field }.to_string();
    if assignment.chars().all(|c| c.is_alphanumeric() || "=_.".contains(c)) {
        format!("--column {assignment}")
    } else {
        format!("--column '{}'", assignment.replace('\'', r"'\''"))
    }
}
