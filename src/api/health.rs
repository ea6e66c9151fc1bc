use actix_web::{get, web::Data};
use serde::Serialize;
use utoipa::ToSchema;

use super::wire::ok;
use crate::{api::Routes, http::Reply, service::Iam};

pub fn routes(config: &mut Routes) {
    config.service(alive).service(ready);
}

#[derive(Serialize, ToSchema)]
struct Health {
    #[schema(examples("ok"))]
    status: &'static str,
}

/// Check that the process answers.
#[utoipa::path(operation_id = "checkAlive", tag = "service", security(()), responses((status = 200, description = "It does.", body = Health)))]
#[get("/healthz")]
async fn alive() -> Reply {
    ok(Health { status: "ok" })
}

/// Check that the node has a writable database.
#[utoipa::path(operation_id = "checkReady", tag = "service", security(()), responses((status = 200, description = "It has.", body = Health)))]
#[get("/readyz")]
async fn ready(iam: Data<Iam>) -> Reply {
    iam.check_ready().await?;
    ok(Health { status: "ok" })
}
