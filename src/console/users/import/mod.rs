//! Importing users from a file. Nodes keep no state, so the file travels in the form until it is confirmed.

mod advice;
mod columns;

use actix_web::{
    get,
    http::StatusCode,
    post,
    web::{Data, ServiceConfig},
};
use askama::Template;
use base64::{Engine, prelude::BASE64_URL_SAFE_NO_PAD as BASE64};

use self::columns::Column;
use crate::{
    console::common::{Form, Page, Reply, html, show},
    model::{
        error::{Code, Error, Result},
        users::import::{MOST_UPLOADED_BYTES, MOST_UPLOADED_PASSWORDS, MOST_UPLOADED_ROWS, RowChange, Summary},
    },
    service::{Iam, Review, ReviewState},
};

const MOST_ROWS_SHOWN: usize = 500;

pub fn routes(config: &mut ServiceConfig) {
    config.service((blank, upload));
}

#[derive(Template)]
#[template(path = "import/upload.html")]
struct Upload<'a> {
    page: &'a Page,
    form: &'a Form,
}

#[derive(Template)]
#[template(path = "import/review.html")]
struct ReviewPage<'a> {
    page: &'a Page,
    form: &'a Form,
    file: &'a File,
    columns: Vec<Column>,
    faults: Vec<String>,
    fault_count: usize,
    /// `None` if there are faults.
    summary: Option<Box<Summary>>,
    remarks: Vec<String>,
}

#[derive(Template)]
#[template(path = "import/imported.html")]
struct Imported<'a> {
    page: &'a Page,
    summary: &'a Summary,
    remarks: Vec<String>,
}

struct File {
    name: String,
    content: Vec<u8>,
}

impl File {
    /// The one that was just chosen, or else the one that the form carries.
    fn of(form: &Form) -> Result<Self> {
        let file = match (form.file("file"), form.filled("content")) {
            (Some((name, content)), _) => Self { name: name.to_owned(), content: content.to_vec() },
            (None, Some(carried)) => {
                let content =
                    BASE64.decode(carried).map_err(|_| Error::invalid("file", "is damaged; choose it again"))?;
                Self { name: form.value("file_name").to_owned(), content }
            }
            (None, None) => return Err(Error::missing("file")),
        };
        if file.content.len() > MOST_UPLOADED_BYTES {
            let complaint =
                format!("is larger than {} MiB; split it, or use the command line", MOST_UPLOADED_BYTES >> 20);
            return Err(Error::in_field(Code::BodyTooLarge, "file", complaint));
        }
        Ok(file)
    }

    fn carried(&self) -> String {
        BASE64.encode(&self.content)
    }
}

/// Changes to users who exist come first, since they can do more harm.
fn shown_rows(summary: &Summary) -> Vec<&RowChange> {
    let mut rows: Vec<_> = summary.changes.iter().collect();
    rows.sort_by_key(|row| row.is_new);
    rows.truncate(MOST_ROWS_SHOWN);
    rows
}

#[get("/users/import")]
async fn blank(iam: Data<Iam>, page: Page) -> Reply {
    iam.require_to_import(&page.caller)?;
    show(Upload { page: &page, form: &Form::default() })
}

#[post("/users/import")]
async fn upload(iam: Data<Iam>, page: Page, form: Form) -> Reply {
    iam.require_to_import(&page.caller)?;
    let file = match File::of(&form) {
        Ok(file) => file,
        Err(error) => {
            let form = Form::default().refused(error)?;
            return form.show(Upload { page: &page, form: &form });
        }
    };
    let confirmed = form.filled("confirmed");
    let is_confirmed = confirmed.is_some();
    let review =
        async { iam.import_upload(&page.caller, file.content.clone(), columns::options(&form)?, confirmed).await }
            .await;
    let Review { columns, state, remarks } = match review {
        Ok(review) => review,
        Err(error) => return show_refusal(&page, &file, form.refused(error)?),
    };
    let remarks = remarks.iter().map(|remark| advice::for_the_form(remark)).collect();
    let (summary, faults, fault_count) = match state {
        ReviewState::Imported(summary) => return show(Imported { page: &page, summary: &summary, remarks }),
        ReviewState::Unconfirmed(summary) => (Some(summary), Vec::new(), 0),
        ReviewState::Faulty(faults, count) => (None, faults.iter().map(|it| advice::for_the_form(it)).collect(), count),
    };
    let (columns, mut form) = columns::offer(columns, form);
    let status = match (&summary, is_confirmed) {
        (None, _) => StatusCode::BAD_REQUEST,
        (Some(_), false) => StatusCode::OK,
        (Some(_), true) => {
            let message = "nothing was imported, because the columns or the account have changed; look again";
            form = form.refused(Error::new(Code::Conflict, message))?;
            StatusCode::CONFLICT
        }
    };
    html(status, ReviewPage { page: &page, form: &form, file: &file, columns, faults, fault_count, summary, remarks })
}

/// Keeps the file and the choices, for another try.
fn show_refusal(page: &Page, file: &File, form: Form) -> Reply {
    let (faults, summary, remarks) = Default::default();
    let columns = columns::chosen_before(&form);
    form.show(ReviewPage { page, form: &form, file, columns, faults, fault_count: 0, summary, remarks })
}
