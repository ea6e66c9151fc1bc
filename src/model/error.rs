//! The one error type of every layer below the edge.

use std::fmt::Display;

pub type Result<T, E = Error> = std::result::Result<T, E>;

/// What went wrong. `http::error` gives each its status and the cloud's code.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Code {
    Missing,
    InvalidName,
    InvalidEmail,
    InvalidPassword,
    InvalidPhone,
    ExternalTypeMismatch,
    HalfAPhone,
    OwnerProtected,
    PasswordReused,
    NameTaken,
    EmailTaken,
    PhoneTaken,
    ExternalIdTaken,
    QuotaReached,
    InvalidDescription,
    WeakPassword,
    InvalidAccessMode,
    InvalidValue,
    InvalidPasscode,
    MalformedBody,
    Unauthenticated,
    BadSignature,
    Locked,
    LoginFailed,
    PasswordMustChange,
    PasscodeNeeded,
    WrongPasscode,
    /// An ID token or a SAML response failed a check, which the message names.
    BadAssertion,
    Replayed,
    Forbidden,
    AddressRefused,
    /// Operation protection wants a recent code first.
    RecentCodeNeeded,
    ProviderDisabled,
    NotMapped,
    ConsoleOnly,
    UserDisabled,
    NotFound,
    MethodNotAllowed,
    SlowBody,
    Conflict,
    BodyTooLarge,
    RateLimited {
        retry_after_seconds: u32,
    },
    Internal,
    Unavailable,
}

#[derive(Clone, Debug, thiserror::Error)]
#[error("{message}")]
pub struct Error {
    pub code: Code,
    /// Tells a person what to change. For `Internal` and `Unavailable` it is for the operator alone.
    pub message: String,
    /// The input that is at fault, by its name in the API.
    pub field: Option<String>,
}

impl Error {
    pub fn new(code: Code, message: impl Into<String>) -> Self {
        Self { code, message: message.into(), field: None }
    }

    /// A fault in one field. The message reads "`field` `complaint`".
    pub fn in_field(code: Code, field: &str, complaint: impl Display) -> Self {
        Self { code, message: format!("{field} {complaint}"), field: Some(field.to_owned()) }
    }

    pub fn invalid(field: &str, complaint: impl Display) -> Self {
        Self::in_field(Code::InvalidValue, field, complaint)
    }

    pub fn missing(field: &str) -> Self {
        Self::in_field(Code::Missing, field, "is required")
    }

    pub fn not_found(noun: &str, id: impl Display) -> Self {
        Self::new(Code::NotFound, format!("Could not find {noun}: {id}."))
    }

    pub fn forbidden(message: impl Into<String>) -> Self {
        Self::new(Code::Forbidden, message)
    }

    /// The message, unless it is for the operator alone.
    pub fn for_the_client(&self) -> &str {
        match self.code {
            Code::Internal => "this is a bug; the operator finds its cause in the log, under the request id",
            Code::Unavailable => "the database is away or the server is overloaded; try again shortly",
            _ => &self.message,
        }
    }

    pub fn internal(detail: impl Display) -> Self {
        Self::new(Code::Internal, detail.to_string())
    }

    pub fn unavailable(detail: impl Display) -> Self {
        Self::new(Code::Unavailable, detail.to_string())
    }
}
