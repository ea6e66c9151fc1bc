//! The list of users.

use actix_web::{
    get,
    web::{Data, ServiceConfig},
};
use askama::Template;

use super::several::Operation;
use crate::{
    console::common::{Form, Link, Page, Pager, Reply, show, tick},
    model::{
        access::actions::Action,
        error::Result,
        ids::GroupId,
        users::search::{Condition, FoundUser, Position, UserSearch},
    },
    service::Iam,
};

const PAGE_SIZE: u16 = 25;
/// Each condition with its name in a URL, and its caption.
pub const STATUSES: [(Condition, &str, &str); 5] = [
    (Condition::UnprotectedAdministrator, "unprotected", "Administrator without a second factor"),
    (Condition::Locked, "locked", "Locked"),
    (Condition::Expiring, "expiring", "Password expiring or expired"),
    (Condition::Unused, "unused", "Unused"),
    (Condition::Disabled, "disabled", "Disabled"),
];

pub fn routes(config: &mut ServiceConfig) {
    config.service(list);
}

#[derive(Template)]
#[template(path = "users/list.html")]
struct UserList<'a> {
    page: &'a Page,
    form: &'a Form,
    users: Vec<FoundUser>,
    pager: Pager,
    operations: Vec<Operation>,
}

impl UserList<'_> {
    fn statuses(&self) -> Vec<(String, String)> {
        let open = STATUSES.into_iter().filter(|(condition, ..)| self.page.may_all(condition.needs()));
        open.map(|(_, status, caption)| (status.to_owned(), caption.to_owned())).collect()
    }

    /// To this page with every box ticked, or none. It takes no script.
    fn selection_link(&self) -> Link {
        let is_all = self.form.is_ticked("all");
        let label = if is_all { "Select none" } else { "Select all" };
        Link::to_page(label, &self.page.path, self.form, &["q", "status", "after", "before"], ("all", tick(!is_all)))
    }
}

/// The page of users that the query in `form` asks for, with links to its neighbours.
pub async fn find(iam: &Iam, page: &Page, form: &Form, group: Option<GroupId>) -> Result<(Vec<FoundUser>, Pager)> {
    let condition = STATUSES.iter().find(|(_, status, _)| *status == form.value("status")).map(|(it, ..)| *it);
    let position = match (form.filled("after"), form.filled("before")) {
        (Some(name), _) => Position::After(name.to_owned()),
        (None, Some(name)) => Position::Before(name.to_owned()),
        (None, None) => Position::First,
    };
    let search = UserSearch { text: form.value("q").trim().to_owned(), condition, group, position };
    let found = iam.search_users(&page.caller, &search, PAGE_SIZE).await?;

    let link =
        |label, side, user: &FoundUser| Link::to_page(label, &page.path, form, &["q", "status"], (side, &user.name));
    let pager = Pager {
        previous: found.users.first().filter(|_| found.has_earlier).map(|user| link("Previous", "before", user)),
        next: found.users.last().filter(|_| found.has_later).map(|user| link("Next", "after", user)),
    };
    Ok((found.users, pager))
}

#[get("/users")]
async fn list(iam: Data<Iam>, page: Page, form: Form) -> Reply {
    let (users, pager) = find(&iam, &page, &form, None).await?;
    show(UserList { page: &page, form: &form, users, pager, operations: Operation::offered(&page) })
}
