//! Lists of users, which may be too long for memory and are streamed.

use actix_web::{get, web::Data};
use serde::{Deserialize, Serialize};
use utoipa::{IntoParams, ToSchema};

use super::keystone::KeystoneUser;
use crate::{
    api::{
        Routes,
        wire::{
            Flag, Query, Whole, is_own, ok,
            stream::{BATCH, Piece, append, in_pieces},
        },
    },
    http::{Ids, ListLinks, Reply, Site},
    model::{
        error::Result,
        ids::{GroupId, UserId},
        users::listing::UserFilter,
    },
    service::{Caller, Iam},
};

pub fn routes(config: &mut Routes) {
    config.service(list).service(list_members);
}

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
struct UserQuery {
    /// The whole name, in any case.
    name: Option<String>,
    #[param(value_type = Option<bool>)]
    enabled: Option<Flag>,
    #[param(format = "id-or-empty")]
    domain_id: Option<String>,
    /// `lt`, `lte`, `gt`, `gte`, `eq` or `neq`, a colon and a time, as in `lt:2027-01-01T00:00:00Z`.
    password_expires_at: Option<String>,
    /// The most users to return. By default, all.
    #[param(value_type = Option<i32>, minimum = 1)]
    limit: Option<Whole>,
    /// The id of the last user of the page before.
    #[param(value_type = Option<String>, format = "id")]
    marker: Option<UserId>,
}

/// The shape of what [`Listing`] writes piece by piece.
#[derive(Serialize, ToSchema)]
struct KeystoneUserList {
    users: Vec<KeystoneUser>,
    links: ListLinks,
}

struct Listing {
    iam: Data<Iam>,
    caller: Caller,
    site: Site,
    filter: UserFilter,
    marker: Option<UserId>,
    remaining: u32,
    written: usize,
}

impl Listing {
    async fn reply(iam: Data<Iam>, caller: Caller, site: Site, query: UserQuery, group: Option<GroupId>) -> Reply {
        let filter = UserFilter {
            name: query.name,
            enabled: query.enabled.map(|flag| flag.0),
            password_expiry: query.password_expires_at.map(|text| text.parse()).transpose()?,
            group,
        };
        if !is_own(&caller, query.domain_id.as_deref()) {
            iam.list_users(&caller, &filter, None, 0).await?;
            return ok(KeystoneUserList { users: Vec::new(), links: site.list_links(None) });
        }
        let remaining = query.limit.map_or(u32::MAX, |limit| limit.0);
        let mut listing = Self { iam, caller, site, filter, marker: query.marker, remaining, written: 0 };
        in_pieces(async move || listing.next_piece().await).await
    }

    async fn next_piece(&mut self) -> Result<Piece> {
        let wanted = self.remaining.min(BATCH);
        // One more than is wanted tells whether there are more.
        let mut users = self.iam.list_users(&self.caller, &self.filter, self.marker, wanted + 1).await?;
        let has_more = users.len() > wanted as usize;
        users.truncate(wanted as usize);
        self.marker = users.last().map(|user| user.id);
        self.remaining -= wanted;
        let is_last = !has_more || self.remaining == 0;

        let mut piece = Vec::with_capacity(400 * (users.len() + 1));
        if self.written == 0 {
            piece.extend(br#"{"users":["#);
        }
        for user in users {
            piece.extend((self.written > 0).then_some(b','));
            append(&mut piece, &KeystoneUser::new(user, self.caller.account(), &self.site))?;
            self.written += 1;
        }
        if is_last {
            let next = self.marker.filter(|_| has_more).map(|last| ("marker", last.to_string()));
            piece.extend(br#"],"links":"#);
            append(&mut piece, &self.site.list_links(next))?;
            piece.push(b'}');
        }
        Ok(Piece { json: piece, is_last })
    }
}

/// List users.
///
/// Every match, in the order of their ids, unless `limit` is given. Needs `iam:users:listUsers`.
#[utoipa::path(operation_id = "listUsers", tag = "users", params(UserQuery), responses((status = 200, description = "The users.", body = KeystoneUserList)))]
#[get("/v3/users")]
async fn list(iam: Data<Iam>, caller: Caller, site: Site, query: Query<UserQuery>) -> Reply {
    Listing::reply(iam, caller, site, query.0, None).await
}

/// List the members of a group.
///
/// Needs `iam:users:listUsersForGroup`.
#[utoipa::path(operation_id = "listGroupMembers", tag = "groups", params(UserQuery), responses((status = 200, description = "The members.", body = KeystoneUserList)))]
#[get("/v3/groups/{group_id}/users")]
async fn list_members(
    iam: Data<Iam>,
    caller: Caller,
    site: Site,
    Ids((id,)): Ids<(GroupId,)>,
    query: Query<UserQuery>,
) -> Reply {
    Listing::reply(iam, caller, site, query.0, Some(id)).await
}
