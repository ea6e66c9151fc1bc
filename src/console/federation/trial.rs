//! Trying rules on sample attributes.

use actix_web::{
    get, post,
    web::{Data, ServiceConfig},
};
use askama::Template;
use serde_json::Value;

use super::providers::Heading;
use crate::{
    console::common::{Form, Page, Reply},
    http::Ids,
    model::{
        error::{Error, Result},
        federation::attributes::read_sample,
        json,
    },
    service::{Iam, Trial},
};

pub fn routes(config: &mut ServiceConfig) {
    config.service((blank, run));
}

pub(super) const SAMPLE: &str = r#"{"sub": "ines", "teams": ["web", "ops"]}"#;

#[derive(Template)]
#[template(path = "federation/trial.html")]
struct TrialPage<'a> {
    page: &'a Page,
    heading: &'a Heading,
    form: &'a Form,
    mappings: Vec<(String, String)>,
    trial: Option<Trial>,
}

/// A fault is shown at the field.
pub(super) fn read_json(form: &Form, field: &str) -> Result<Value> {
    json::parse(form.value(field), field).map_err(|error| Error { field: Some(field.to_owned()), ..error })
}

/// On the form's `attributes`.
pub(super) async fn try_rules(iam: &Iam, page: &Page, rules: Value, form: &Form) -> Result<Trial> {
    iam.try_rules(&page.caller, rules, read_sample(&read_json(form, "attributes")?)?).await
}

async fn show_trial(iam: &Iam, page: &Page, name: &str, form: &Form, trial: Option<Trial>) -> Reply {
    let heading = Heading::read(iam, page, name).await?;
    let mappings = heading.provider.mappings().iter().map(|name| (name.to_string(), name.to_string())).collect();
    form.show(TrialPage { page, heading: &heading, form, mappings, trial })
}

#[get("/identity-providers/{idp_id}/trial")]
async fn blank(iam: Data<Iam>, page: Page, Ids((id,)): Ids<(String,)>) -> Reply {
    show_trial(&iam, &page, &id, &Form::default().with("attributes", SAMPLE), None).await
}

#[post("/identity-providers/{idp_id}/trial")]
async fn run(iam: Data<Iam>, page: Page, Ids((id,)): Ids<(String,)>, form: Form) -> Reply {
    let outcome = async {
        let mapping = iam.mapping(&page.caller, form.value("mapping_id")).await?;
        try_rules(&iam, &page, json::parse(mapping.rules.get(), "rules")?, &form).await
    };
    match outcome.await {
        Ok(trial) => show_trial(&iam, &page, &id, &form, Some(trial)).await,
        Err(error) => show_trial(&iam, &page, &id, &form.refused(error)?, None).await,
    }
}
