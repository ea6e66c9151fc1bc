//! Signing in through an identity provider.

use actix_web::{
    get, post,
    web::{Data, ServiceConfig},
};
use askama::Template;
use secrecy::{ExposeSecret, SecretString};

use crate::{
    console::{
        HOME,
        common::{Form, Notice, Reply, RequestContext, done, redirect, show, with_parameter},
        credentials::sign_in::account_name,
    },
    http::Ids,
    model::{
        error::{Code, Error, Result},
        federation::protocols::ProtocolKind,
    },
    service::Iam,
};

pub fn routes(config: &mut ServiceConfig) {
    config.service((choose, start, take_saml, take_oidc, finish));
}

/// A link, since `form-action 'self'` would stop a form's redirect to the provider.
pub struct SignOnLink {
    pub label: String,
    pub path: String,
}

pub async fn links(iam: &Iam, account: &str) -> Result<Vec<SignOnLink>> {
    let mut links = Vec::new();
    for provider in iam.sign_on_providers(account).await? {
        let (name, has_both) = (&provider.name, provider.console_protocols().count() > 1);
        links.extend(provider.console_protocols().map(|kind| SignOnLink {
            label: if has_both { format!("{name} ({})", kind.title()) } else { name.to_string() },
            path: format!("/console/sso/{name}/{kind}"),
        }));
    }
    Ok(links)
}

#[derive(Template)]
#[template(path = "federation/sign_on.html")]
struct Choice<'a> {
    form: &'a Form,
    links: Vec<SignOnLink>,
}

/// Where there are several accounts, the providers can be shown only once one is named.
#[get("/sso")]
async fn choose(iam: Data<Iam>, form: Form) -> Reply {
    show(Choice { links: links(&iam, &account_name(&iam, &form).await?).await?, form: &form })
}

#[get("/sso/{idp_id}/{protocol_id}")]
async fn start(iam: Data<Iam>, context: RequestContext, Ids((id, kind)): Ids<(String, ProtocolKind)>) -> Reply {
    redirect(&iam.start_sign_on(&context.origin, &id, kind, &context.csrf).await?)
}

fn go_to_finish(code: &SecretString) -> Reply {
    redirect(&with_parameter("/console/sso/finish", "code", code.expose_secret()))
}

#[post("/sso/saml")]
async fn take_saml(iam: Data<Iam>, context: RequestContext, form: Form) -> Reply {
    let response = form.filled("SAMLResponse").ok_or_else(|| Error::missing("SAMLResponse"))?;
    go_to_finish(&iam.accept_saml_sign_on(&context.origin, response.to_owned()).await?)
}

#[post("/sso/oidc")]
async fn take_oidc(iam: Data<Iam>, context: RequestContext, form: Form) -> Reply {
    let token = form.filled("id_token").map(Into::into).ok_or_else(|| lack_of_token(form.value("error")));
    go_to_finish(&iam.accept_oidc_sign_on(&context.origin, form.filled("state"), token).await?)
}

/// Nobody has signed `error`, so it is shown only if it is one of the standard's.
fn lack_of_token(error: &str) -> Error {
    const ERRORS: [&str; 11] = [
        "access_denied",
        "account_selection_required",
        "consent_required",
        "interaction_required",
        "invalid_request",
        "invalid_scope",
        "login_required",
        "server_error",
        "temporarily_unavailable",
        "unauthorized_client",
        "unsupported_response_type",
    ];
    let reason = if ERRORS.contains(&error) { format!(", but the error {error}") } else { String::new() };
    Error::new(Code::BadAssertion, format!("the provider sent no id_token{reason}"))
}

#[get("/sso/finish")]
async fn finish(iam: Data<Iam>, context: RequestContext) -> Reply {
    let secret = iam.finish_sign_on(&context.origin, context.query.value("code"), &context.csrf).await?;
    if let Ok(replaced) = &context.session {
        iam.sign_out(replaced).await?;
    }
    context.with_cookie(&secret, done(HOME, Notice::SignedIn))
}
