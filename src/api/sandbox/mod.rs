//! The routes of a sandbox. They take no credential, so that a test needs no set-up.

use actix_web::{HttpMessage, HttpRequest, get, http::header::ORIGIN, post, web::Data};
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::wire::{Json, no_content, ok, time};
use crate::{
    api::Routes,
    http::{Reply, base_url, extractor},
    model::{
        error::{Error, Result},
        mail::EmailMessage,
    },
    service::{Iam, SandboxHold},
};

pub fn routes(config: &mut Routes) {
    config.service(reset).service(advance_clock).service(list_mail);
}

/// A request that no page of another site has made a browser send.
struct NotCrossSite;

extractor!(NotCrossSite, NotCrossSite::of);

impl NotCrossSite {
    fn of(request: &HttpRequest) -> Result<Self> {
        let iam: &Data<Iam> = request.app_data().ok_or_else(|| Error::internal("the app has no service"))?;
        let (own, headers) = (base_url(request, &iam.node.settings.server), request.headers());
        // `none` is an address that the user typed.
        let is_from_here = headers.get_all("sec-fetch-site").all(|site| site == "same-origin" || site == "none")
            && headers.get_all(ORIGIN).all(|origin| origin.as_bytes().eq_ignore_ascii_case(own.as_bytes()));
        is_from_here.then_some(Self).ok_or_else(|| Error::forbidden("a page of another site cannot use the sandbox"))
    }
}

/// A reset, or a move of the clock, waits for every hold, and would wait for this request's own.
fn release_hold(request: &HttpRequest) {
    request.extensions_mut().remove::<SandboxHold>();
}

/// Return to the state of the first start.
///
/// The bootstrap account and the seed come back with their ids, passwords and keys. All else is gone, and the clock is
/// real again.
#[utoipa::path(operation_id = "resetSandbox", tag = "sandbox", security(()), responses((status = 204, description = "Done, on every node.")))]
#[post("/iamd/sandbox/reset")]
async fn reset(iam: Data<Iam>, _: NotCrossSite, request: HttpRequest) -> Reply {
    release_hold(&request);
    iam.reset_sandbox().await?;
    no_content()
}

#[derive(Deserialize, ToSchema)]
struct ClockMove {
    #[schema(minimum = 0, example = 7776000)]
    advance_seconds: i64,
}

#[derive(Serialize, ToSchema)]
struct ClockReading {
    #[schema(format = DateTime)]
    now: String,
}

/// Move the clock forward.
///
/// Passwords, tokens, locks and links expire by the moved clock. Signatures and TOTP codes keep real time.
#[utoipa::path(operation_id = "advanceSandboxClock", tag = "sandbox", security(()), responses((status = 200, description = "The time on every node.", body = ClockReading)))]
#[post("/iamd/sandbox/clock")]
async fn advance_clock(iam: Data<Iam>, _: NotCrossSite, request: HttpRequest, body: Json<ClockMove>) -> Reply {
    release_hold(&request);
    ok(ClockReading { now: time::zoned(iam.advance_sandbox_clock(body.0.advance_seconds).await?) })
}

#[derive(Serialize, ToSchema)]
struct InboxMessage {
    to: String,
    subject: String,
    text: String,
}

#[derive(Serialize, ToSchema)]
struct Inbox {
    messages: Vec<InboxMessage>,
}

/// Read the mail since the last reset.
#[utoipa::path(operation_id = "listSandboxMail", tag = "sandbox", security(()), responses((status = 200, description = "The messages, oldest first.", body = Inbox)))]
#[get("/iamd/sandbox/mail")]
async fn list_mail(iam: Data<Iam>, _: NotCrossSite) -> Reply {
    let message = |EmailMessage { to, subject, body }| InboxMessage { to, subject, text: body };
    ok(Inbox { messages: iam.sandbox_mail().await?.into_iter().map(message).collect() })
}
