//! The one renderer of errors.

use actix_web::{
    HttpResponse, ResponseError,
    http::{StatusCode, header::RETRY_AFTER},
};
use serde::Serialize;
use utoipa::ToSchema;

use crate::model::error::{Code, Error};

/// An error on its way to the client.
#[derive(Debug, thiserror::Error)]
#[error("{error}")]
pub struct Refusal {
    pub error: Error,
    status: StatusCode,
}

/// Both shapes that clients read: the cloud's flat one and Keystone's nested one.
#[derive(Serialize, ToSchema)]
pub struct ErrorBody {
    /// Each operation lists the codes that it gives. Any may also give 500 `IAM.0006`, for a bug.
    #[schema(example = "1101")]
    error_code: &'static str,
    /// The cloud's fixed sentence for the code.
    #[schema(example = "Invalid username.")]
    error_msg: String,
    error: ErrorDetail,
}

#[derive(Serialize, ToSchema)]
struct ErrorDetail {
    /// The HTTP status.
    #[schema(example = 400)]
    code: u16,
    #[schema(example = "Bad Request")]
    title: &'static str,
    /// What to change.
    #[schema(example = "name must not start with a digit")]
    message: String,
}

/// The status, the cloud's code, and its sentence, in which `{field}` and `{message}` are filled in.
fn wire(code: Code) -> (u16, &'static str, &'static str) {
    match code {
        Code::Missing => (400, "1100", "Mandatory parameters are missing."),
        Code::InvalidName => (400, "1101", "Invalid username."),
        Code::InvalidEmail => (400, "1102", "Invalid email address."),
        Code::InvalidPassword => (400, "1103", "Incorrect password."),
        Code::InvalidPhone => (400, "1104", "Invalid mobile number."),
        Code::ExternalTypeMismatch => {
            (400, "1105", "The value of xuser_type must be the same as that of xdomain_type.")
        }
        Code::HalfAPhone => (400, "1106", "The country code and mobile number must be set at the same time."),
        Code::OwnerProtected => (400, "1107", "The account administrator cannot be deleted."),
        Code::PasswordReused => (400, "1108", "The new password must be different from the old password."),
        Code::NameTaken => (400, "1109", "The username already exists."),
        Code::EmailTaken => (400, "1110", "The email address has already been used."),
        Code::PhoneTaken => (400, "1111", "The mobile number has already been used."),
        Code::ExternalIdTaken => (400, "1113", "The user ID or user type already exists."),
        Code::QuotaReached => (400, "1115", "The number of IAM users has reached the maximum allowed limit."),
        Code::InvalidDescription => (400, "1117", "Invalid user description."),
        Code::WeakPassword => (400, "1118", "The password is weak."),
        Code::InvalidAccessMode => (400, "1120", "Invalid access_mode."),
        Code::InvalidValue => (400, "IAM.0007", "Request parameter {field} is invalid."),
        Code::InvalidPasscode => (400, "IAM.1061", "Invalid TOTP passcode."),
        Code::MalformedBody => (400, "IAM.0011", "Request body is invalid."),
        Code::Unauthenticated | Code::BadAssertion | Code::Replayed => {
            (401, "IAM.0001", "The request you have made requires authentication.")
        }
        Code::BadSignature => (401, "APIGW.0301", "Incorrect IAM authentication information: {message}"),
        Code::Locked => (401, "IAM.0061", "Account locked."),
        Code::LoginFailed => (401, "IAM.0062", "Incorrect password."),
        Code::PasswordMustChange => (401, "IAMD.0401", "The password must be changed."),
        Code::PasscodeNeeded => (401, "IAMD.0402", "A second factor is required."),
        Code::WrongPasscode => (401, "IAM.1061", "Invalid TOTP passcode."),
        Code::Forbidden | Code::AddressRefused | Code::RecentCodeNeeded | Code::ProviderDisabled | Code::NotMapped => {
            (403, "IAM.0002", "You are not authorized to perform the requested action.")
        }
        Code::ConsoleOnly => (403, "IAM.0081", "This user only supports console access, not programmatic access."),
        Code::UserDisabled => (403, "IAM.0082", "{message}"),
        Code::NotFound => (404, "IAM.0004", "{message}"),
        Code::MethodNotAllowed => (405, "IAMD.0405", "Method not allowed."),
        Code::SlowBody => (408, "IAMD.0408", "Request timeout."),
        Code::Conflict => (409, "IAM.0005", "Conflict occurred when attempting to store the resource - {message}."),
        Code::BodyTooLarge => (413, "IAM.1101", "The request body size is invalid."),
        Code::RateLimited { .. } => (429, "IAM.0012", "The throttling threshold has been reached."),
        Code::Internal => (500, "IAM.0006", "An unexpected error prevented the server from fulfilling your request."),
        Code::Unavailable => (503, "IAMD.0503", "Service unavailable."),
    }
}

impl From<Error> for Refusal {
    fn from(error: Error) -> Self {
        let status = StatusCode::from_u16(wire(error.code).0).unwrap_or(StatusCode::INTERNAL_SERVER_ERROR);
        Self { error, status }
    }
}

impl Refusal {
    /// Keystone's routes answer a duplicate with 409.
    pub fn in_keystone_style(error: Error) -> Self {
        match error.code {
            Code::NameTaken | Code::EmailTaken => Self { error, status: StatusCode::CONFLICT },
            _ => error.into(),
        }
    }

    pub fn error_code(&self) -> &'static str {
        wire(self.error.code).1
    }

    pub fn body(&self) -> ErrorBody {
        let Self { error, status } = self;
        let (_, error_code, sentence) = wire(error.code);
        let message = error.for_the_client().to_owned();
        let error_msg = match &error.field {
            _ if sentence.contains("{message}") => sentence.replace("{message}", &message),
            Some(field) => sentence.replace("{field}", field),
            None => sentence.replace(" {field}", ""),
        };
        let title = status.canonical_reason().unwrap_or_default();
        ErrorBody { error_code, error_msg, error: ErrorDetail { code: status.as_u16(), title, message } }
    }
}

impl ResponseError for Refusal {
    fn status_code(&self) -> StatusCode {
        self.status
    }

    fn error_response(&self) -> HttpResponse {
        let mut response = HttpResponse::build(self.status);
        match self.error.code {
            Code::RateLimited { retry_after_seconds } => response.insert_header((RETRY_AFTER, retry_after_seconds)),
            Code::Unavailable => response.insert_header((RETRY_AFTER, 1)),
            // The rest of the body is not going to be read.
            Code::BodyTooLarge | Code::SlowBody => response.force_close(),
            _ => &mut response,
        };
        response.json(self.body())
    }
}
