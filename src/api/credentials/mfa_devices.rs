//! Virtual MFA devices: authenticator apps.

use actix_web::{delete, get, post, put, web::Data};
use secrecy::{ExposeSecret, SecretString};
use serde::{Deserialize, Serialize};
use utoipa::{IntoParams, ToSchema};

use crate::{
    api::{
        Routes,
        wire::{Json, Query, created, no_content, ok, stream},
    },
    http::{Ids, Reply, extractor, from_request_data},
    model::{credentials::mfa, error::Error, ids::UserId, text::Label},
    service::{Caller, Iam},
};

pub fn routes(config: &mut Routes) {
    config.service(list).service(create).service(delete).service(show).service(bind).service(unbind);
    config.service(bind_virtual).service(unbind_virtual);
}

#[derive(Deserialize, ToSchema)]
struct MfaDeviceRequest {
    virtual_mfa_device: MfaDeviceFields,
}

#[derive(Deserialize, ToSchema)]
#[schema(example = json!({"name": "phone", "user_id": "07664aec578026691f00c003a1b2c3d4"}))]
struct MfaDeviceFields {
    #[schema(min_length = 1, max_length = 64)]
    name: String,
    /// The caller's own id.
    #[schema(format = "id")]
    user_id: String,
}

#[derive(Serialize, ToSchema)]
struct MfaDevice {
    #[schema(value_type = String, format = "id")]
    user_id: UserId,
    serial_number: String,
    /// Only in the reply to the creation.
    #[serde(skip_serializing_if = "Option::is_none")]
    base32_string_seed: Option<String>,
}

impl MfaDevice {
    fn new(device: &mfa::MfaDevice) -> Self {
        Self { user_id: device.user_id, serial_number: device.serial_number(), base32_string_seed: None }
    }
}

#[derive(Serialize, ToSchema)]
struct MfaDeviceBody {
    virtual_mfa_device: MfaDevice,
}

#[derive(Serialize, ToSchema)]
struct MfaDeviceList {
    virtual_mfa_devices: Vec<MfaDevice>,
}

/// List the account's MFA devices.
///
/// Needs `iam:mfa:listVirtualMFADevices`.
#[utoipa::path(operation_id = "listMfaDevices", tag = "mfa", responses((status = 200, description = "The devices.", body = MfaDeviceList)))]
#[get("/v3.0/OS-MFA/virtual-mfa-devices")]
async fn list(iam: Data<Iam>, caller: Caller) -> Reply {
    stream::by_user("virtual_mfa_devices", async move |marker| {
        let devices = iam.mfa_devices(&caller, marker, stream::BATCH).await?;
        Ok(devices.iter().map(|device| (device.user_id, MfaDevice::new(device))).collect())
    })
    .await
}

/// Read a user's MFA device.
///
/// Needs `iam:mfa:getVirtualMFADevice`, except for one's own.
#[utoipa::path(operation_id = "showMfaDevice", tag = "mfa", responses((status = 200, description = "The device.", body = MfaDeviceBody)))]
#[get("/v3.0/OS-MFA/users/{user_id}/virtual-mfa-device")]
async fn show(iam: Data<Iam>, caller: Caller, Ids((id,)): Ids<(UserId,)>) -> Reply {
    let device =
        iam.mfa_device(&caller, id).await?.ok_or_else(|| Error::not_found("virtual MFA device of user", id))?;
    ok(MfaDeviceBody { virtual_mfa_device: MfaDevice::new(&device) })
}

/// Create an MFA device for oneself.
///
/// It replaces one that is not bound, and counts once it is bound itself.
#[utoipa::path(operation_id = "createMfaDevice", tag = "mfa", responses((status = 201, description = "The new device, with its seed this once.", body = MfaDeviceBody, example = json!({"virtual_mfa_device": {
    "user_id": "07664aec578026691f00c003a1b2c3d4", "serial_number": "iam:d78cbac186b744899480f25bd022f468:mfa/phone",
    "base32_string_seed": "EXAMPLE2EXAMPLE3EXAMPLE4EXAMPLE5"
}}))))]
#[post("/v3.0/OS-MFA/virtual-mfa-devices")]
async fn create(iam: Data<Iam>, caller: Caller, body: Json<MfaDeviceRequest>) -> Reply {
    let MfaDeviceFields { name, user_id } = body.0.virtual_mfa_device;
    let (device, seed) = iam.create_mfa_device(&caller, user_id.parse()?, Label::parse("name", name)?).await?;
    let base32_string_seed = Some(seed.expose_secret().to_owned());
    created(MfaDeviceBody { virtual_mfa_device: MfaDevice { base32_string_seed, ..MfaDevice::new(&device) } })
}

#[derive(Deserialize, ToSchema)]
#[schema(example = json!({
    "user_id": "07664aec578026691f00c003a1b2c3d4", "serial_number": "iam:d78cbac186b744899480f25bd022f468:mfa/phone",
    "authentication_code_first": "977931", "authentication_code_second": "527347"
}))]
struct BindRequest {
    /// The caller's own id.
    #[schema(format = "id")]
    user_id: String,
    serial_number: String,
    #[schema(value_type = String)]
    authentication_code_first: SecretString,
    /// The code that follows the first.
    #[schema(value_type = String)]
    authentication_code_second: SecretString,
}

/// Bind one's MFA device, with two codes in a row.
#[utoipa::path(operation_id = "bindMfaDevice", tag = "mfa", responses((status = 204, description = "Bound.")))]
#[put("/v3.0/OS-MFA/mfa-devices/bind")]
async fn bind(iam: Data<Iam>, caller: Caller, body: Json<BindRequest>) -> Reply {
    bind_device(&iam, &caller, body.0).await
}

/// Bind one's MFA device, at the path that the Go SDK of Open Telekom Cloud uses.
#[utoipa::path(operation_id = "bindVirtualMfaDevice", tag = "mfa", responses((status = 204, description = "Bound.")))]
#[put("/v3.0/OS-MFA/virtual-mfa-devices/bind")]
async fn bind_virtual(iam: Data<Iam>, caller: Caller, body: Json<BindRequest>) -> Reply {
    bind_device(&iam, &caller, body.0).await
}

async fn bind_device(iam: &Iam, caller: &Caller, body: BindRequest) -> Reply {
    let codes = [body.authentication_code_first, body.authentication_code_second];
    iam.bind_mfa_device(caller, body.user_id.parse()?, &body.serial_number, &codes).await?;
    no_content()
}

#[derive(Deserialize, ToSchema)]
#[schema(example = json!({
    "user_id": "07664aec578026691f00c003a1b2c3d4", "serial_number": "iam:d78cbac186b744899480f25bd022f468:mfa/phone",
    "authentication_code": "373658"
}))]
struct UnbindRequest {
    #[schema(format = "id")]
    user_id: String,
    serial_number: String,
    /// Neither needed nor checked for a caller who has the permission.
    #[schema(value_type = Option<String>)]
    authentication_code: Option<SecretString>,
}

/// Unbind an MFA device.
///
/// Needs `iam:mfa:unbindMFADevice`, or for one's own a code.
#[utoipa::path(operation_id = "unbindMfaDevice", tag = "mfa", responses((status = 204, description = "Unbound.")))]
#[put("/v3.0/OS-MFA/mfa-devices/unbind")]
async fn unbind(iam: Data<Iam>, caller: Caller, body: Json<UnbindRequest>) -> Reply {
    unbind_device(&iam, &caller, body.0).await
}

/// Unbind an MFA device, at the path that the Go SDK of Open Telekom Cloud uses.
///
/// Needs `iam:mfa:unbindMFADevice`, or for one's own a code.
#[utoipa::path(operation_id = "unbindVirtualMfaDevice", tag = "mfa", responses((status = 204, description = "Unbound.")))]
#[put("/v3.0/OS-MFA/virtual-mfa-devices/unbind")]
async fn unbind_virtual(iam: Data<Iam>, caller: Caller, body: Json<UnbindRequest>) -> Reply {
    unbind_device(&iam, &caller, body.0).await
}

async fn unbind_device(iam: &Iam, caller: &Caller, body: UnbindRequest) -> Reply {
    let code = body.authentication_code.as_ref();
    iam.unbind_mfa_device(caller, body.user_id.parse()?, Some(&body.serial_number), code).await?;
    no_content()
}

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
struct NamedDevice {
    #[param(format = "id")]
    user_id: String,
    serial_number: String,
}

// The reference names the device in the query, and the Go SDK of Open Telekom Cloud in the body.
extractor!(NamedDevice, |request| {
    let has_body = from_request_data(request, |data| Ok(!data.body.is_empty()))?;
    if has_body && request.query_string().is_empty() {
        return Json::read(request).map(|body| body.0);
    }
    Query::read(request).map(|query| query.0)
});

/// Delete an MFA device.
///
/// With no query, the two parameters are read from a flat JSON body.
/// Needs `iam:mfa:deleteVirtualMFADevice`, except for one's own that is not bound.
#[utoipa::path(operation_id = "deleteMfaDevice", tag = "mfa", params(NamedDevice), responses((status = 204, description = "Deleted.")))]
#[delete("/v3.0/OS-MFA/virtual-mfa-devices")]
async fn delete(iam: Data<Iam>, caller: Caller, device: NamedDevice) -> Reply {
    iam.delete_mfa_device(&caller, device.user_id.parse()?, Some(&device.serial_number)).await?;
    no_content()
}
