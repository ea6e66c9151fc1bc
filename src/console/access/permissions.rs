//! What a user may do, and why.

use actix_web::{
    get,
    web::{Data, ServiceConfig},
};
use askama::Template;

use super::{
    action_words::{by_subject, operation},
    projects::by_name,
};
use crate::{
    console::{
        common::{Form, Link, Page, Reply},
        users::person::Person,
    },
    model::access::{
        actions::Action,
        explanation::{Assessment, Evidence, Explanation, Part, Reason},
    },
    service::Iam,
};

/// How many statements a row names. Its link leads to all of them.
const MOST_SOURCES: usize = 3;

pub fn routes(config: &mut ServiceConfig) {
    config.service(permissions);
}

#[derive(Template)]
#[template(path = "users/permissions.html")]
struct Permissions<'a> {
    page: &'a Page,
    person: &'a Person,
    form: &'a Form,
    projects: Vec<(String, String)>,
    assessment: &'a Assessment,
    answer: Option<Explanation<'a>>,
    subjects: Vec<Subject>,
}

struct Subject {
    name: &'static str,
    rows: Vec<Row>,
}

impl Subject {
    fn count(&self, reasons: &[Reason]) -> usize {
        self.rows.iter().filter(|row| reasons.contains(&row.reason)).count()
    }

    fn allowed(&self) -> usize {
        self.count(&[Reason::Owner, Reason::Allowed])
    }

    fn denied(&self) -> usize {
        self.count(&[Reason::Denied])
    }
}

struct Row {
    action: &'static str,
    operation: String,
    reason: Reason,
    sources: Vec<String>,
    why: String,
}

impl Row {
    fn new(action: Action, assessment: &Assessment, page: &Page, form: &Form) -> Self {
        let explanation = assessment.explain_own(action);
        let is_shown = |evidence: &&Evidence| match explanation.reason {
            Reason::NotAllowed => evidence.part == Part::ConditionNotMet,
            _ => evidence.part == Part::Decides,
        };
        let shown = explanation.evidence.iter().filter(is_shown);
        let mut sources: Vec<_> = shown.clone().take(MOST_SOURCES).map(source).collect();
        sources.extend(
            shown.count().checked_sub(MOST_SOURCES).filter(|more| *more > 0).map(|more| format!("{more} more")),
        );
        let why = Link::to_page("", &page.path, form, &["project", "mfa"], ("action", action.name())).path;
        Self { action: action.name(), operation: operation(action), reason: explanation.reason, sources, why }
    }
}

fn source(evidence: &Evidence) -> String {
    let group = evidence.grants().next().map(|grant| format!(", through {}", grant.grantee_name)).unwrap_or_default();
    let unmet = if evidence.part == Part::ConditionNotMet { ": a condition is not met" } else { "" };
    format!("{}, statement {}{group}{unmet}", evidence.role.display_name, evidence.clause.number)
}

/// The style and the words of a result.
fn badge(reason: &Reason) -> (&'static str, &'static str) {
    match (reason, reason.allows()) {
        (Reason::Denied, _) => ("bad", "Denied"),
        (Reason::NeedsNoAllow, _) => ("", "Needs no Allow"),
        (_, Some(true)) => ("good", "Allowed"),
        (_, Some(false)) => ("", "Not allowed"),
        (_, None) => ("warn", "Depends"),
    }
}

#[get("/users/{user_id}/permissions")]
async fn permissions(iam: Data<Iam>, page: Page, person: Person, form: Form) -> Reply {
    let project = form.filled("project").map(str::parse).transpose()?;
    let assessment = iam.assess(&page.caller, person.user.id, project, form.is_ticked("mfa")).await?;
    let (answer, form) = match form.filled("action").map(|action| assessment.explain(action)).transpose() {
        Ok(answer) => (answer, form),
        Err(error) => (None, form.refused(error)?),
    };
    let mut rows = Vec::new();
    for action in Action::ALL {
        rows.push((*action, Row::new(*action, &assessment, &page, &form)));
        // Each looks at every statement that the user has, of which there may be thousands.
        tokio::task::yield_now().await;
    }
    let subjects = by_subject(rows).into_iter().map(|(name, rows)| Subject { name, rows }).collect();
    let projects = if page.may(Action::GetProject) { by_name(iam.projects(&page.caller).await?) } else { Vec::new() };
    let projects = projects.iter().map(|project| (project.id.to_string(), project.name.to_string())).collect();
    form.show(Permissions {
        page: &page,
        person: &person,
        form: &form,
        projects,
        assessment: &assessment,
        answer,
        subjects,
    })
}
