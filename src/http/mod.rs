//! What the API and the console share: request ids, the body limit, the caller, the client's address, links and errors.

mod authentication;
mod body;
mod client_address;
mod error;
mod extract;
mod hang_up;
mod links;
mod observe;

pub(crate) use self::extract::extractor;
pub use self::{
    authentication::authenticate,
    error::{ErrorBody, Refusal},
    extract::{AnyCaller, Ids, Presented, caller_of, from_request_data, parameter_named},
    links::{Link, ListLinks, Site, base_url},
    observe::observe,
};

pub type Reply = Result<actix_web::HttpResponse, Refusal>;
