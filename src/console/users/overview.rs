//! The administrator's first page: what needs attention, and the sign-ins of the last days.

use actix_web::{
    get,
    web::{Data, ServiceConfig},
};
use askama::Template;

use super::search::STATUSES;
use crate::{
    console::{
        audit::chart::Chart,
        common::{Page, Reply, grouped, show},
    },
    model::{
        access::actions::Action,
        error::Result,
        users::search::{Condition, EXPIRY_WARNING, MOST_COUNTED, UNUSED_AFTER, UnusedKey},
    },
    service::Iam,
};

pub fn routes(config: &mut ServiceConfig) {
    config.service(overview);
}

#[derive(Template)]
#[template(path = "overview.html")]
struct Overview<'a> {
    page: &'a Page,
    figures: Vec<Figure>,
    chart: Option<Chart>,
}

struct Figure {
    count: i64,
    label: &'static str,
    hint: String,
    /// Of its list.
    path: String,
}

impl Figure {
    fn number(&self) -> String {
        if self.count > MOST_COUNTED { format!("{}+", grouped(MOST_COUNTED)) } else { grouped(self.count) }
    }
}

/// Those whose lists the caller may open.
async fn figures(iam: &Iam, page: &Page) -> Result<Vec<Figure>> {
    let (warning, unused) = (EXPIRY_WARNING.num_days(), UNUSED_AFTER.num_days());
    let mut figures = Vec::new();
    for (condition, status, _) in STATUSES {
        let (label, hint) = match condition {
            Condition::UnprotectedAdministrator => {
                ("Administrators without a second factor", "A password is enough to sign in.".to_owned())
            }
            Condition::Locked => ("Locked users", "Too many sign-ins have failed.".to_owned()),
            Condition::Expiring => ("Expiring passwords", format!("Expired, or due within {warning} days.")),
            Condition::Unused => ("Unused users", format!("Enabled, and not seen for {unused} days.")),
            Condition::Disabled => continue,
        };
        if page.may(Action::ListUsers) && page.may_all(condition.needs()) {
            let count = iam.count_users(&page.caller, condition).await?;
            figures.push(Figure { count, label, hint, path: format!("/console/users?status={status}") });
        }
    }
    if page.may_all(UnusedKey::NEEDS) {
        figures.push(Figure {
            count: iam.count_unused_keys(&page.caller).await?,
            label: "Unused access keys",
            hint: format!("Active, and not used for {unused} days."),
            path: "/console/overview/keys".to_owned(),
        });
    }
    Ok(figures)
}

#[get("/overview")]
async fn overview(iam: Data<Iam>, page: Page) -> Reply {
    let chart =
        if page.may(Action::ListAuditEvents) { Some(Chart::new(iam.sign_ins(&page.caller).await?)) } else { None };
    show(Overview { page: &page, figures: figures(&iam, &page).await?, chart })
}
