//! The form that creates a custom policy, or edits one.

use actix_web::{
    get, post,
    web::{Data, ServiceConfig},
};
use askama::Template;
use serde_json::json;

use super::{ROLES, Words, indented, role_path};
use crate::{
    console::common::{Form, Notice, Page, Reply, done},
    http::Ids,
    model::{
        access::{
            actions::Action,
            policy::{Misprint, Policy, Position},
            roles::{DisplayMode, Role, RoleChange},
        },
        error::{Error, Result},
        ids::RoleId,
        text::{Description, Label},
    },
    service::Iam,
};

/// How many lines are shown on either side of a fault, and how many characters of each line.
const LINES_AROUND: usize = 2;
const WIDEST_LINE: usize = 120;

pub fn routes(config: &mut ServiceConfig) {
    config.service((blank, create, edit, update));
}

#[derive(Template)]
#[template(path = "roles/editor.html")]
struct Editor<'a> {
    page: &'a Page,
    /// `None` for a new one.
    role: Option<&'a Role>,
    form: &'a Form,
    back: String,
    words: Option<Words>,
    excerpt: Vec<Line>,
}

struct Line {
    number: usize,
    before: String,
    /// The character at fault, in the line that has it.
    marked: Option<char>,
    after: String,
}

fn excerpt(text: &str, Position { line, column }: Position) -> Vec<Line> {
    let near = (1_usize..).zip(text.split('\n')).filter(|(number, _)| number.abs_diff(line) <= LINES_AROUND);
    let show = |(number, text): (usize, &str)| {
        if number != line {
            return Line {
                number,
                before: text.chars().take(WIDEST_LINE).collect(),
                marked: None,
                after: String::new(),
            };
        }
        let skipped = column.saturating_sub(WIDEST_LINE / 2);
        let mut rest = text.chars().skip(skipped);
        let before = rest.by_ref().take(column.saturating_sub(skipped + 1)).collect();
        Line { number, before, marked: rest.next().or(Some(' ')), after: rest.take(WIDEST_LINE / 2).collect() }
    };
    near.map(show).collect()
}

fn beside_the_document(Misprint { error, position }: Misprint) -> Error {
    let place = position.map(|at| format!("line {}, column {}: ", at.line, at.column)).unwrap_or_default();
    let message = format!("{place}{}", error.message.replacen("policy.", "", 1));
    Error { message, field: Some("policy".to_owned()), ..error }
}

fn read_change(form: &Form) -> Result<RoleChange> {
    let policy = |text: String| Policy::from_text(&text).map_err(|misprint| beside_the_document(*misprint));
    Ok(RoleChange {
        display_name: form.changed("display_name").map(|name| Label::parse("display_name", name)).transpose()?,
        display_mode: form.changed("type").as_deref().map(DisplayMode::parse).transpose()?,
        description: form.changed("description").map(|text| Description::parse("description", text)).transpose()?,
        description_cn: None,
        policy: form.changed("policy").map(policy).transpose()?,
    })
}

fn show_editor(page: &Page, role: Option<&Role>, form: &Form) -> Reply {
    let text = form.value("policy");
    let (words, position) = match Policy::from_text(text) {
        Ok(policy) => (Some(Words::of(&policy)), None),
        Err(misprint) => (None, misprint.position),
    };
    let back = role.map_or(ROLES.to_owned(), |role| role_path(role.id));
    let excerpt = position.map(|position| excerpt(text, position)).unwrap_or_default();
    form.show(Editor { page, role, form, back, words, excerpt })
}

/// `None` if the button that only checks was pressed.
fn change_to_save(form: &Form) -> Result<Option<RoleChange>> {
    read_change(form).map(|change| form.filled("check").is_none().then_some(change))
}

#[get("/roles/new")]
async fn blank(iam: Data<Iam>, page: Page, query: Form) -> Reply {
    page.require_to_offer(Action::CreateRole)?;
    let form = match query.filled("from") {
        Some(id) => {
            let original = iam.role(&page.caller, id.parse()?).await?;
            Form::default().with("description", &original.description).with("policy", indented(&original.policy))
        }
        None => {
            let statement = json!({"Effect": "Allow", "Action": ["iam:users:get*", "iam:users:list*"]});
            Form::default().with("policy", format!("{:#}", json!({"Version": "1.1", "Statement": [statement]})))
        }
    };
    show_editor(&page, None, &form)
}

#[post("/roles/new")]
async fn create(iam: Data<Iam>, page: Page, form: Form) -> Reply {
    let outcome = match change_to_save(&form) {
        Ok(Some(details)) => iam.create_role(&page.caller, details).await,
        Ok(None) => return show_editor(&page, None, &form),
        Err(error) => Err(error),
    };
    match outcome {
        Ok(role) => done(&role_path(role.id), Notice::PolicyCreated),
        Err(error) => show_editor(&page, None, &form.refused(error)?),
    }
}

async fn custom_role(iam: &Iam, page: &Page, id: RoleId) -> Result<Role> {
    let role = iam.role(&page.caller, id).await?;
    role.custom.is_some().then_some(role).ok_or_else(|| Error::forbidden("a system role cannot be changed; copy it"))
}

#[get("/roles/{role_id}/edit")]
async fn edit(iam: Data<Iam>, page: Page, Ids((id,)): Ids<(RoleId,)>) -> Reply {
    let role = custom_role(&iam, &page, id).await?;
    let form = Form::default()
        .with("display_name", &role.display_name)
        .with("type", role.display_mode.as_str())
        .with("description", &role.description)
        .with("policy", indented(&role.policy));
    show_editor(&page, Some(&role), &form.for_editing())
}

#[post("/roles/{role_id}/edit")]
async fn update(iam: Data<Iam>, page: Page, Ids((id,)): Ids<(RoleId,)>, form: Form) -> Reply {
    let role = custom_role(&iam, &page, id).await?;
    let outcome = match change_to_save(&form) {
        Ok(Some(change)) => iam.update_role(&page.caller, id, change).await,
        Ok(None) => return show_editor(&page, Some(&role), &form),
        Err(error) => Err(error),
    };
    match outcome {
        Ok(_) => done(&role_path(id), Notice::Saved),
        Err(error) => show_editor(&page, Some(&role), &form.refused(error)?),
    }
}
