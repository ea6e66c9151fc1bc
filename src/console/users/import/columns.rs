//! The choices of how a file is read, between the form and the importer.

use encoding_rs::Encoding;

use crate::{
    console::common::Form,
    files::{
        FileColumn, Options,
        mapping::{self, Assignment, Field},
    },
    model::{
        error::{Error, Result},
        text::check_line,
        users::import::MOST_UPLOADED_COLUMNS,
    },
};

/// A list to choose from. Each value is an [`Assignment`], so the form needs to carry nothing else.
pub struct Column {
    pub name: String,
    pub label: String,
    pub choices: Vec<(String, String)>,
}

impl Column {
    fn new(index: usize, FileColumn { label, handle, choice, fields }: &FileColumn) -> Self {
        let names = |fields: &[Field]| fields.iter().map(|field| field.name()).collect::<Vec<_>>().join(" and ");
        let automatic = match fields.as_deref().filter(|_| choice.is_none()) {
            None => "Automatic".to_owned(),
            Some([]) => "Automatic: ignored".to_owned(),
            Some(fields) => format!("Automatic: {}", names(fields)),
        };
        let fields = Field::all().filter(|field| *field != Field::Value(mapping::Column::PasswordHash));
        let choices = [None].into_iter().chain(fields.map(Some));
        let choices = choices.map(|field| (value(handle, field), field.map_or("ignore", Field::name).to_owned()));
        let mut label = label.clone();
        label.get_mut(..1).into_iter().for_each(str::make_ascii_uppercase);
        Self {
            name: field_name(index),
            label,
            choices: [(String::new(), automatic)].into_iter().chain(choices).collect(),
        }
    }
}

fn field_name(index: usize) -> String {
    format!("column-{index}")
}

fn value(handle: &str, field: Option<Field>) -> String {
    Assignment { heading: handle.to_owned(), field }.to_string()
}

/// The lists for `columns`, and `form` with the choice that holds for each.
pub fn offer(columns: Vec<FileColumn>, form: Form) -> (Vec<Column>, Form) {
    let form = columns.iter().enumerate().fold(form, |form, (index, column)| {
        let chosen = column.choice.as_ref().map(|choice| value(&column.handle, choice.field));
        form.with(&field_name(index), chosen.unwrap_or_default())
    });
    (columns.iter().enumerate().map(|(index, column)| Column::new(index, column)).collect(), form)
}

fn choices(form: &Form) -> impl Iterator<Item = (usize, Result<Assignment>)> {
    (0..MOST_UPLOADED_COLUMNS).filter_map(|index| {
        let name = field_name(index);
        let parsed = form.filled(&name)?.parse();
        Some((index, parsed.map_err(|complaint: String| Error::invalid("a column", format!("is wrong: {complaint}")))))
    })
}

/// The lists for just the columns that `form` has a choice for, when the file has not been read.
pub fn chosen_before(form: &Form) -> Vec<Column> {
    let column = |(index, choice): (usize, Result<Assignment>)| {
        let handle = choice.ok()?.heading;
        Some(Column::new(index, &FileColumn { label: handle.clone(), handle, choice: None, fields: None }))
    };
    choices(form).filter_map(column).collect()
}

pub fn options(form: &Form) -> Result<Options> {
    let encoding = |name: &str| {
        Encoding::for_label_no_replacement(name.as_bytes())
            .ok_or_else(|| Error::invalid("encoding", "must be a name such as windows-1250, macintosh or gbk"))
    };
    let names = form.filled("names").map(|heading| {
        Ok(Assignment { heading: heading.to_owned(), field: Some(Field::Value(mapping::Column::Name)) })
    });
    let columns: Vec<_> = choices(form).map(|(_, choice)| choice).chain(names).collect::<Result<_>>()?;
    // Each is compared with every cell that may be a heading.
    columns.iter().try_for_each(|choice| check_line("a heading", &choice.heading, 0..=100))?;
    Ok(Options {
        encoding: form.filled("encoding").map(encoding).transpose()?,
        sheet: form.filled("sheet").map(str::to_owned),
        columns,
        ..Options::default()
    })
}
