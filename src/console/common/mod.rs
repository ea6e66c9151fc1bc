//! What all pages share: the session, forms, and writing a reply.

mod banner;
mod context;
mod cookie;
mod download;
mod failure;
mod field;
mod form;
mod guard;
mod multipart;
mod notice;
mod page;
mod parts;
mod reply;

use actix_web::{HttpRequest, web::Data};

pub use self::{
    context::RequestContext,
    download::csv_download,
    field::{Field, Kind},
    form::{Form, tick},
    guard::guard,
    notice::Notice,
    page::Page,
    parts::{Confirmation, Link, Pager, Stamp},
    reply::{done, grouped, html, redirect, sentence, show, with_parameter},
};
pub use crate::http::Reply;
use crate::{
    model::error::{Error, Result},
    service::Iam,
};

pub fn service(request: &HttpRequest) -> Result<&Data<Iam>> {
    request.app_data().ok_or_else(|| Error::internal("the app has no service"))
}
