//! The user whom a page is about: oneself under `/console/profile`, or anyone under `/console/users/{user_id}`.

use actix_web::{FromRequest, HttpRequest, dev::Payload};
use futures_util::future::LocalBoxFuture;

use crate::{
    console::common::{Link, Page, service},
    http::{Refusal, parameter_named},
    model::{
        access::actions::Action,
        error::Result,
        ids::UserId,
        users::{User, search::UserStatus},
    },
};

pub const PROFILE: &str = "/console/profile";

pub struct Person {
    pub user: User,
    pub status: UserStatus,
    pub is_profile: bool,
    /// Of the first tab. The others are below it.
    pub path: String,
    is_manageable: bool,
}

pub fn user_path(id: UserId) -> String {
    format!("/console/users/{id}")
}

impl FromRequest for Person {
    type Error = Refusal;
    type Future = LocalBoxFuture<'static, Result<Self, Refusal>>;

    fn from_request(request: &HttpRequest, _: &mut Payload) -> Self::Future {
        let request = request.clone();
        Box::pin(async move { Ok(Self::load(&request).await?) })
    }
}

impl Person {
    async fn load(request: &HttpRequest) -> Result<Self> {
        let (iam, caller) = (service(request)?, Page::of(request)?.caller);
        let is_profile = request.match_info().get("user_id").is_none();
        let id = if is_profile { caller.user_id()? } else { parameter_named(request, "user_id")? };
        let user = iam.user(&caller, id).await?;
        let path = if is_profile { PROFILE.to_owned() } else { user_path(id) };
        let (status, is_manageable) = (iam.status(&caller, &user).await?, iam.may_manage(&caller, &user).await?);
        Ok(Self { user, status, is_profile, path, is_manageable })
    }

    pub fn allows(&self, page: &Page, action: Action) -> bool {
        page.may(action) && self.is_manageable
    }

    pub fn below(&self, tab: &str) -> String {
        format!("{}/{tab}", self.path)
    }

    pub fn tabs(&self, page: &Page) -> Vec<Link> {
        let details = ("Details", self.path.clone(), None);
        let keys = |needs| ("Access keys", self.below("keys"), needs);
        if self.is_profile && page.session.is_federated() {
            return page.links([details, keys(None)]);
        }
        if self.is_profile {
            let (password, mfa) = (self.below("password"), self.below("mfa"));
            return page.links([details, ("Password", password, None), ("Second factor", mfa, None), keys(None)]);
        }
        page.links([
            details,
            ("Security", self.below("security"), Some(Action::UpdateUser)),
            ("Groups", self.below("groups"), Some(Action::ListGroupsForUser)),
            ("Permissions", self.below("permissions"), Some(Action::ListRoleAssignments)),
            keys(Some(Action::ListCredentials)),
            ("Activity", self.below("activity"), Some(Action::ListAuditEvents)),
        ])
    }

    pub fn section(&self, page: &Page) -> &'static str {
        self.tabs(page).iter().find(|tab| tab.is_current).map_or("", |tab| tab.label)
    }
}
