//! The importer advises with the command line's options. The form has a field for each.

use std::sync::LazyLock;

use regex::{Captures, Regex};

use crate::console::common::sentence;

/// `--column HEADING=FIELD`, bare or quoted for a shell.
#[expect(clippy::expect_used, reason = "the pattern is a constant")]
static COLUMN: LazyLock<Regex> = LazyLock::new(|| {
    Regex::new(r"(add )?--column (?:'((?:[^']|'\\'')*)=([a-z_]+)'|([^ ']*)=([a-z_]+))").expect("a valid pattern")
});

pub fn for_the_form(message: &str) -> String {
    let choice = |found: &Captures| {
        let text = |quoted, bare| found.get(quoted).or(found.get(bare)).map_or("", |part| part.as_str());
        let column = match text(2, 4) {
            "HEADING" => "a column".to_owned(),
            heading => heading.replace(r"'\''", "'"),
        };
        format!("{}“{}” for {column}", if found.get(1).is_some() { "choose " } else { "" }, text(3, 5))
    };
    let message = COLUMN.replace_all(message, choice);
    let fields = [("--column", "a choice"), ("--sheet", "the field Sheet"), ("--encoding", "the field Encoding")];
    let message = fields.iter().fold(message.into_owned(), |message, (option, field)| message.replace(option, field));
    sentence(&message.strip_prefix("it ").map_or(message.clone(), |rest| format!("the file {rest}")))
}
