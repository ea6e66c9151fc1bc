//! One operation on several users. It asks first, and is then the ordinary use case for each user in turn.

use actix_web::{
    get, post,
    web::{Data, ServiceConfig},
};
use askama::Template;

use crate::{
    console::common::{Form, Page, Reply, RequestContext, sentence, show},
    model::{
        access::actions::Action,
        error::{Code, Error, Result},
        ids::{GroupId, UserId},
        users::UserChange,
    },
    service::Iam,
};

const MOST_USERS: usize = 100;
/// A ticked box is named by this and the user's id.
const TICK: &str = "user.";

pub fn routes(config: &mut ServiceConfig) {
    config.service((ask, carry_out));
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Operation {
    Enable,
    Disable,
    Join,
    Welcome,
}

impl Operation {
    const ALL: [Self; 4] = [Self::Enable, Self::Disable, Self::Join, Self::Welcome];

    pub fn offered(page: &Page) -> Vec<Self> {
        let is_offered = |operation: &Self| match operation {
            Self::Enable | Self::Disable => page.may(Action::UpdateUser),
            Self::Join => page.may_all(&[Action::AddUserToGroup, Action::ListGroups]),
            Self::Welcome => page.may(Action::UpdateUser) && !page.caller.is_denied(Action::ResetPassword),
        };
        Self::ALL.into_iter().filter(is_offered).collect()
    }

    pub fn key(self) -> &'static str {
        match self {
            Self::Enable => "enable",
            Self::Disable => "disable",
            Self::Join => "join",
            Self::Welcome => "welcome",
        }
    }

    pub fn caption(self) -> &'static str {
        match self {
            Self::Enable => "Enable",
            Self::Disable => "Disable",
            Self::Join => "Add to group",
            Self::Welcome => "Send welcome mail",
        }
    }

    fn question(self, users: &str) -> String {
        match self {
            Self::Enable | Self::Disable => format!("{} {users}?", self.caption()),
            Self::Join => format!("Add {users} to a group?"),
            Self::Welcome => format!("Send the welcome mail to {users}?"),
        }
    }

    fn consequence(self) -> &'static str {
        match self {
            Self::Enable => "Their passwords and access keys work again.",
            Self::Disable => {
                "Their sessions and tokens end for good. Their passwords and access keys do not work until you enable \
                 them again."
            }
            Self::Join => "They get all that the group’s policies allow, at once.",
            Self::Welcome => "Each gets a link for choosing a password. It works once, for 7 days.",
        }
    }

    fn result(self) -> &'static str {
        match self {
            Self::Enable => "Enabled",
            Self::Disable => "Disabled",
            Self::Join => "Added",
            Self::Welcome => "Mail queued",
        }
    }
}

/// It is in the URL, which the question's form posts to.
struct Selection {
    operation: Operation,
    /// With their names. Users who are gone have their ids instead.
    users: Vec<(UserId, String)>,
}

impl Selection {
    async fn read(iam: &Iam, page: &Page, query: &Form) -> Result<Self> {
        let operation = Operation::ALL.into_iter().find(|operation| operation.key() == query.value("operation"));
        let operation =
            operation.ok_or_else(|| Error::invalid("operation", "must be enable, disable, join or welcome"))?;
        let ids = query.ticked_under(TICK).map(str::parse).collect::<Result<Vec<UserId>>>()?;
        if ids.len() > MOST_USERS {
            return Err(Error::new(Code::InvalidValue, format!("select at most {MOST_USERS} users at once")));
        }
        let mut names = iam.user_names(&page.caller, &ids).await?;
        let mut users: Vec<_> =
            ids.into_iter().map(|id| (id, names.remove(&id).unwrap_or_else(|| id.to_string()))).collect();
        // Oneself last: who has disabled themselves can do nothing more.
        users.sort_by_cached_key(|(id, name)| (page.caller.is(*id), name.to_lowercase()));
        Ok(Self { operation, users })
    }

    fn question(&self) -> String {
        match self.users.len() {
            0 => "No user is selected".to_owned(),
            1 => self.operation.question("1 user"),
            count => self.operation.question(&format!("{count} users")),
        }
    }
}

#[derive(Template)]
#[template(path = "users/several.html")]
struct Question<'a> {
    page: &'a Page,
    form: &'a Form,
    selection: &'a Selection,
    groups: Vec<(String, String)>,
}

#[derive(Template)]
#[template(path = "users/several_report.html")]
struct Report<'a> {
    page: &'a Page,
    operation: Operation,
    outcomes: Vec<Outcome>,
    succeeded: usize,
}

struct Outcome {
    id: UserId,
    name: String,
    refusal: Option<String>,
}

async fn show_question(iam: &Iam, page: &Page, selection: &Selection, form: &Form) -> Reply {
    let groups = if selection.operation == Operation::Join { iam.groups(&page.caller).await? } else { Vec::new() };
    let mut groups: Vec<_> = groups.iter().map(|group| (group.id.to_string(), group.name.to_string())).collect();
    groups.sort_by_cached_key(|(_, name)| name.to_lowercase());
    form.show(Question { page, form, selection, groups })
}

#[get("/users/several")]
async fn ask(iam: Data<Iam>, page: Page, query: Form) -> Reply {
    show_question(&iam, &page, &Selection::read(&iam, &page, &query).await?, &Form::default()).await
}

fn chosen_group(form: &Form) -> Result<GroupId> {
    form.filled("group").ok_or_else(|| Error::missing("group"))?.parse()
}

async fn apply(iam: &Iam, page: &Page, operation: Operation, form: &Form, user: UserId) -> Result<()> {
    match operation {
        Operation::Enable | Operation::Disable => {
            let change = UserChange { enabled: Some(operation == Operation::Enable), ..UserChange::default() };
            iam.update_user(&page.caller, user, &change).await.map(drop)
        }
        Operation::Join => iam.add_member(&page.caller, chosen_group(form)?, user).await,
        Operation::Welcome => {
            // A whole page is easily selected, with users who could do nothing with the link.
            match iam.user(&page.caller, user).await {
                Ok(user) if !user.enabled => return Err(Error::forbidden("this user is disabled")),
                Ok(user) => user.check_console_access()?,
                Err(_) => {}
            }
            iam.send_welcome_mail(&page.caller, user).await
        }
    }
}

#[post("/users/several")]
async fn carry_out(iam: Data<Iam>, page: Page, context: RequestContext, form: Form) -> Reply {
    let selection = Selection::read(&iam, &page, &context.query).await?;
    if let (Operation::Join, Err(error)) = (selection.operation, chosen_group(&form)) {
        return show_question(&iam, &page, &selection, &form.refused(error)?).await;
    }
    let (Selection { operation, users }, mut outcomes) = (selection, Vec::new());
    for (id, name) in users {
        let refusal = match apply(&iam, &page, operation, &form, id).await {
            Ok(()) => None,
            // It stops the first user who would change, and the form is sent again after the code.
            Err(error) if error.code == Code::RecentCodeNeeded => return Err(error.into()),
            Err(error) => {
                if matches!(error.code, Code::Internal | Code::Unavailable) {
                    tracing::error!(%error, user = %id, "an operation on several users failed for one");
                }
                Some(sentence(error.for_the_client()))
            }
        };
        outcomes.push(Outcome { id, name, refusal });
    }
    let succeeded = outcomes.iter().filter(|outcome| outcome.refusal.is_none()).count();
    show(Report { page: &page, operation, outcomes, succeeded })
}
