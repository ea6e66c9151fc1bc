//! Pieces that many pages have.

use askama::{Template, filters::HtmlSafe};

use super::{Form, Page, with_parameter};
use crate::model::clock::Time;

pub struct Link {
    pub label: &'static str,
    pub path: String,
    pub is_current: bool,
}

impl Link {
    /// To another page of the list at `path`, keeping those of `filters` that are set.
    pub fn to_page(label: &'static str, path: &str, form: &Form, filters: &[&str], position: (&str, &str)) -> Self {
        let kept = filters.iter().filter_map(|name| Some((*name, form.filled(name)?)));
        let path = kept
            .chain([position])
            .filter(|(_, value)| !value.is_empty())
            .fold(path.to_owned(), |path, (name, value)| with_parameter(&path, name, value));
        Self { label, path, is_current: false }
    }
}

pub struct Pager {
    pub previous: Option<Link>,
    pub next: Option<Link>,
}

/// Asks before a operation that cannot be undone. It posts to its own URL.
#[derive(Template)]
#[template(path = "confirm.html")]
pub struct Confirmation<'a> {
    pub page: &'a Page,
    pub question: String,
    pub consequence: &'static str,
    pub operation: &'static str,
    pub back: String,
}

/// A time, or "Never".
#[derive(Template)]
#[template(path = "parts/time.html")]
pub struct Stamp(Option<Time>);

impl HtmlSafe for Stamp {}

impl From<Time> for Stamp {
    fn from(time: Time) -> Self {
        Self(Some(time))
    }
}

impl From<Option<Time>> for Stamp {
    fn from(time: Option<Time>) -> Self {
        Self(time)
    }
}

/// Templates pass most values by reference.
impl<T: Copy + Into<Stamp>> From<&T> for Stamp {
    fn from(time: &T) -> Self {
        (*time).into()
    }
}
