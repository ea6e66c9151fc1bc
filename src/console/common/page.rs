//! A request from someone who is signed in, and what the frame around their page shows.

use std::rc::Rc;

use actix_web::HttpRequest;

use super::{Link, Notice, RequestContext, Stamp};
use crate::{
    console::users::person::PROFILE,
    http::extractor,
    model::{
        access::actions::Action,
        accounts::Account,
        clock::Time,
        error::{Code, Error, Result},
        users::search::Expiry,
    },
    service::{Caller, Session},
};

pub struct Page {
    pub caller: Caller,
    pub session: Rc<Session>,
    pub csrf: String,
    pub notice: Option<Notice>,
    pub path: String,
    pub password_expiry: Option<Expiry>,
}

extractor!(Page, Page::of);

impl Page {
    pub fn of(request: &HttpRequest) -> Result<Self> {
        let RequestContext { session, csrf, notice, origin, .. } = RequestContext::of(request)?;
        let session = session?;
        let caller =
            session.caller().ok_or_else(|| Error::new(Code::Unauthenticated, "the sign-in is not finished"))?;
        Ok(Self {
            caller: caller.clone(),
            password_expiry: Expiry::of(
                session.user().ok().and_then(|it| it.password_expires_at(session.account())),
                origin.now,
            ),
            session,
            csrf,
            notice,
            path: request.path().to_owned(),
        })
    }

    pub fn follows_sign_in(&self) -> bool {
        self.notice == Some(Notice::SignedIn)
    }

    pub fn previous_sign_in(&self) -> Option<Time> {
        let is_wanted = self.follows_sign_in() && self.account().login_policy.show_recent_login_info;
        self.session.previous_login_at().filter(|_| is_wanted)
    }

    pub fn account(&self) -> &Account {
        self.caller.account()
    }

    /// Only decides what is offered. The service checks each operation for itself.
    pub fn may(&self, action: Action) -> bool {
        self.caller.may(action)
    }

    /// Keeps a blank form from someone who could not send it.
    pub fn require_to_offer(&self, action: Action) -> Result<()> {
        self.may(action)
            .then_some(())
            .ok_or_else(|| Error::forbidden(format!("you lack the permission {}", action.name())))
    }

    pub fn may_all(&self, actions: &[Action]) -> bool {
        actions.iter().all(|action| self.may(*action))
    }

    pub fn time(&self, time: impl Into<Stamp>) -> Stamp {
        time.into()
    }

    pub fn menu(&self) -> Vec<Link> {
        let for_overview = if self.may(Action::ListUsers) { Action::ListUsers } else { Action::ListAuditEvents };
        // A virtual user has no profile, so the overview is their first page whatever they may do.
        let has_profile = self.caller.user_id().is_ok();
        let mut menu = self.links([
            ("Overview", "/console/overview".to_owned(), has_profile.then_some(for_overview)),
            ("Users", "/console/users".to_owned(), Some(Action::ListUsers)),
            ("Groups", "/console/groups".to_owned(), Some(Action::ListGroups)),
            ("Policies", "/console/roles".to_owned(), Some(Action::ListRoles)),
            // Every user may list projects, but only an administrator has a use for the page.
            ("Projects", "/console/projects".to_owned(), Some(Action::ListProjectsForUser)),
            ("Agencies", "/console/agencies".to_owned(), Some(Action::ListAgencies)),
            ("Identity providers", "/console/identity-providers".to_owned(), Some(Action::ListIdentityProviders)),
            ("Security", "/console/policies".to_owned(), Some(Action::GetPasswordPolicy)),
            ("Audit trail", "/console/audit".to_owned(), Some(Action::ListAuditEvents)),
            ("My profile", PROFILE.to_owned(), None),
        ]);
        menu.retain(|link| has_profile || link.path != PROFILE);
        menu
    }

    /// Those of the links that the caller can follow. The last one that this page lies under is the current one.
    pub fn links<const N: usize>(&self, links: [(&'static str, String, Option<Action>); N]) -> Vec<Link> {
        let current = links.iter().rposition(|(_, path, _)| self.path.starts_with(path));
        let open = links.into_iter().enumerate().filter(|(_, (_, _, needs))| needs.is_none_or(|it| self.may(it)));
        open.map(|(index, (label, path, _))| Link { label, path, is_current: Some(index) == current }).collect()
    }
}
