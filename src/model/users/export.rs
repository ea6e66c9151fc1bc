//! A user as an export shows one.

use super::{
    User,
    fields::{AccessMode, DefaultProject, Email, ExternalId, Phone, UserName},
};
use crate::model::{
    credentials::passwords::PasswordHash,
    ids::UserId,
    text::{Description, Label},
};

#[derive(Debug)]
pub struct ExportedUser {
    pub id: UserId,
    pub name: UserName,
    pub email: Option<Email>,
    pub phone: Option<Phone>,
    pub enabled: bool,
    pub must_change_password: bool,
    pub external_id: Option<ExternalId>,
    pub access_mode: AccessMode,
    pub description: Description,
    pub default_project: Option<DefaultProject>,
    pub groups: Vec<Label>,
    /// Only if hashes were asked for.
    pub password_hash: Option<PasswordHash>,
}

impl ExportedUser {
    pub fn new(user: User, groups: Vec<Label>, with_hash: bool) -> Self {
        Self {
            password_hash: user.password_hash().filter(|_| with_hash).map(PasswordHash::portable),
            id: user.id,
            name: user.name,
            email: user.email,
            phone: user.phone,
            enabled: user.enabled,
            must_change_password: user.must_change_password,
            external_id: user.external_id,
            access_mode: user.access_mode,
            description: user.description,
            default_project: user.default_project,
            groups,
        }
    }
}
