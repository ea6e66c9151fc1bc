//! The outermost middleware: request ids, metrics and the log.

use std::time::Instant;

use actix_web::{
    HttpMessage,
    body::MessageBody,
    dev::{ServiceRequest, ServiceResponse},
    http::header::{HeaderName, HeaderValue},
    middleware::Next,
    web::Data,
};
use uuid::Uuid;

use super::Refusal;
use crate::service::Iam;

const ID_HEADERS: [HeaderName; 2] =
    [HeaderName::from_static("x-request-id"), HeaderName::from_static("x-openstack-request-id")];

pub struct RequestId(pub String);

pub async fn observe(
    iam: Data<Iam>,
    request: ServiceRequest,
    next: Next<impl MessageBody>,
) -> actix_web::Result<ServiceResponse<impl MessageBody>> {
    let started = Instant::now();
    let request_id = format!("req-{}", Uuid::new_v4());
    request.extensions_mut().insert(RequestId(request_id.clone()));

    let mut response = next.call(request).await?;

    let id_value = HeaderValue::from_str(&request_id)?;
    for name in ID_HEADERS {
        response.headers_mut().insert(name, id_value.clone());
    }
    let (request, status, elapsed) = (response.request(), response.status().as_u16(), started.elapsed());
    let (method, path, micros) = (request.method().as_str(), request.path(), elapsed.as_micros() as u64);
    // A client can make up any number of methods and paths, and each label would take memory.
    let known_method = ["GET", "HEAD", "POST", "PUT", "PATCH", "DELETE"].into_iter().find(|known| *known == method);
    match known_method.zip(request.match_pattern()).filter(|_| status != 405) {
        Some((method, route)) => iam.node.metrics.count_request(method, route, status, elapsed),
        None => iam.node.metrics.count_request("any", "none".to_owned(), status, elapsed),
    }
    match response.response().error().and_then(|error| error.as_error::<Refusal>()) {
        Some(refusal) if status >= 500 => {
            tracing::error!(request_id, method, path, status, micros, cause = refusal.error.message, "failed");
        }
        Some(refusal) => {
            tracing::info!(request_id, method, path, status, micros, code = refusal.error_code(), "refused")
        }
        None => tracing::debug!(request_id, method, path, status, micros, "answered"),
    }
    Ok(response)
}
