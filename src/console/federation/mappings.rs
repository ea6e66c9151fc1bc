//! Creating, editing and deleting mappings. Rules can be tried as they are typed, before they are saved.

use actix_web::{
    get, post,
    web::{Data, ServiceConfig},
};
use askama::Template;
use serde_json::Value;

use super::{
    PROVIDERS, may_write,
    trial::{SAMPLE, read_json, try_rules},
};
use crate::{
    console::common::{Confirmation, Form, Notice, Page, Reply, done, show},
    http::Ids,
    model::{access::actions::Action, error::Result, federation::mappings::MappingName, json},
    service::{CheckedMapping, Iam, Trial},
};

pub fn routes(config: &mut ServiceConfig) {
    config.service((blank, create, edit, update, confirm_deletion, delete));
}

const FIRST_RULES: &str = r#"[
  {"remote": [{"type": "__NAMEID__"}], "local": [{"user": {"name": "sso-{0}"}}]},
  {"remote": [{"type": "teams"}], "local": [{"groups": "team-{0}"}]}
]"#;

#[derive(Template)]
#[template(path = "federation/mapping.html")]
struct MappingPage<'a> {
    page: &'a Page,
    /// `None` if it is a new one.
    mapping: Option<&'a CheckedMapping>,
    form: &'a Form,
    trial: Option<Trial>,
}

fn mapping_path(name: &MappingName) -> String {
    format!("{PROVIDERS}/mappings/{name}/rules")
}

/// Two lines a rule, which reads better than a line for each value.
fn lay_out(rules: &Value) -> String {
    let rule = |rule: &Value| format!("  {{\"remote\": {},\n   \"local\": {}}}", rule["remote"], rule["local"]);
    format!("[\n{}\n]", rules.as_array().into_iter().flatten().map(rule).collect::<Vec<_>>().join(",\n"))
}

/// Tries the rules if that button was pressed, and else saves them.
async fn submit(iam: &Iam, page: &Page, mapping: Option<&CheckedMapping>, form: Form) -> Reply {
    let show_again = |form: &Form, trial| form.show(MappingPage { page, mapping, form, trial });
    if form.filled("try").is_some() {
        return match async { try_rules(iam, page, read_json(&form, "rules")?, &form).await }.await {
            Ok(trial) => show_again(&form, Some(trial)),
            Err(error) => show_again(&form.refused(error)?, None),
        };
    }
    match save(iam, page, mapping, &form).await {
        Ok(saved) => done(&mapping_path(&saved.name), if mapping.is_some() { Notice::Saved } else { Notice::Created }),
        Err(error) => show_again(&form.refused(error)?, None),
    }
}

async fn save(iam: &Iam, page: &Page, mapping: Option<&CheckedMapping>, form: &Form) -> Result<CheckedMapping> {
    let rules = read_json(form, "rules")?;
    match mapping {
        Some(mapping) => iam.update_mapping(&page.caller, mapping.name.as_str(), rules).await,
        None => iam.create_mapping(&page.caller, form.value("id").trim().to_owned(), rules).await,
    }
}

#[get("/identity-providers/new-mapping")]
async fn blank(page: Page) -> Reply {
    page.require_to_offer(Action::CreateMapping)?;
    let form = Form::default().with("rules", FIRST_RULES).with("attributes", SAMPLE);
    show(MappingPage { page: &page, mapping: None, form: &form, trial: None })
}

#[post("/identity-providers/new-mapping")]
async fn create(iam: Data<Iam>, page: Page, form: Form) -> Reply {
    submit(&iam, &page, None, form).await
}

#[get("/identity-providers/mappings/{mapping_id}/rules")]
async fn edit(iam: Data<Iam>, page: Page, Ids((id,)): Ids<(String,)>) -> Reply {
    let mapping = iam.mapping(&page.caller, &id).await?;
    let rules = lay_out(&json::parse(mapping.rules.get(), "rules")?);
    let form = Form::default().with("rules", rules).with("attributes", SAMPLE);
    show(MappingPage { page: &page, mapping: Some(&mapping), form: &form, trial: None })
}

#[post("/identity-providers/mappings/{mapping_id}/rules")]
async fn update(iam: Data<Iam>, page: Page, Ids((id,)): Ids<(String,)>, form: Form) -> Reply {
    submit(&iam, &page, Some(&iam.mapping(&page.caller, &id).await?), form).await
}

#[get("/identity-providers/mappings/{mapping_id}/delete")]
async fn confirm_deletion(iam: Data<Iam>, page: Page, Ids((id,)): Ids<(String,)>) -> Reply {
    let name = iam.mapping(&page.caller, &id).await?.name;
    show(Confirmation {
        page: &page,
        question: format!("Delete the mapping {name}?"),
        consequence: "No protocol may be using it. This cannot be undone.",
        operation: "Delete mapping",
        back: mapping_path(&name),
    })
}

#[post("/identity-providers/mappings/{mapping_id}/delete")]
async fn delete(iam: Data<Iam>, page: Page, Ids((id,)): Ids<(String,)>) -> Reply {
    iam.delete_mapping(&page.caller, &id).await?;
    done(PROVIDERS, Notice::Deleted)
}
