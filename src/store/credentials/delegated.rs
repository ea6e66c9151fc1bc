//! Agency tokens and temporary keys. One statement checks such a credential with all that it depends on.

use std::{collections::HashMap, sync::Arc};

use sqlx::query;
use uuid::Uuid;

use super::{
    checks::{Check, Digest, answers, check_credentials},
    identities::{IdentityRow, read_identity},
};
use crate::{
    model::{
        access::{confinement::Confinement, identity::Identity, policy::Policy},
        clock::Time,
        credentials::{
            delegated::{Inheritance, Source, TemporaryKey},
            tokens::{Token, TokenDigest, TokenProject},
        },
        error::{Error, Result},
        ids::ProjectId,
    },
    store::{Db, ReadAhead, Store, Tx},
};

/// A credential whose holders have yet to get their roles.
#[derive(Clone)]
pub struct DelegatedRow {
    person: IdentityRow,
    agency: Option<IdentityRow>,
    /// The access key id and the sealed secret, unless it is a token.
    key: Option<(String, Vec<u8>)>,
    session_policy: Option<String>,
    project: Option<TokenProject>,
    source: Source,
    mfa_at: Option<Time>,
    issued_at: Time,
    expires_at: Time,
}

/// What only a token or only a key has.
pub enum Delegated<'a> {
    Token { project: Option<ProjectId> },
    Key { access: &'a str, sealed_secret: &'a [u8], session_policy: Option<&'a Policy> },
}

impl Store {
    pub(super) async fn agency_token(&self, check: Check<Digest>) -> Result<Option<Arc<Token>>> {
        let Some(row) = self.delegated.run(check).await?.filter(|row| row.key.is_none()) else { return Ok(None) };
        let Some(identity) = self.delegated_identity(row.person, row.agency).await? else { return Ok(None) };
        let token = Token::assumed(identity, row.project, row.source, row.mfa_at, row.issued_at..row.expires_at);
        Ok(Some(Arc::new(token)))
    }

    /// The key of a security token, unless it was revoked. It may have expired.
    pub async fn temporary_key(&self, digest: TokenDigest, read_ahead: ReadAhead) -> Result<Option<TemporaryKey>> {
        let Some(row) = self.delegated.run(Check { key: digest.0, read_ahead }).await? else { return Ok(None) };
        let Some((access, sealed_secret)) = row.key else { return Ok(None) };
        let Some(mut identity) = self.delegated_identity(row.person, row.agency).await? else { return Ok(None) };
        if let Some(document) = row.session_policy {
            let confinement =
                Confinement::SessionPolicy(self.session_policy(identity.person().account.id, document).await?);
            Arc::make_mut(&mut identity).permissions.confinement = Some(confinement);
        }
        let DelegatedRow { source, mfa_at, expires_at, .. } = row;
        Ok(Some(TemporaryKey { identity, access, sealed_secret, digest, source, mfa_at, expires_at }))
    }

    async fn delegated_identity(
        &self,
        person: IdentityRow,
        agency: Option<IdentityRow>,
    ) -> Result<Option<Arc<Identity>>> {
        match (self.complete(person).await?, agency) {
            (Some(person), Some(agency)) => self.complete_agency(agency, person).await,
            (person, _) => Ok(person),
        }
    }
}

impl Db {
    /// One answer for each check, in order. The statement gives a row for the person, and one for the agency.
    pub(in crate::store) async fn delegated(&mut self, checks: &[Check<Digest>]) -> Result<Vec<Option<DelegatedRow>>> {
        let mut agencies = HashMap::new();
        let people = check_credentials!(
            self,
            checks,
            "d.digest" as "bytea",
            r#", u.is_agency AS "is_agency!", u.virtual_groups, d.agency_id, d.access, d.sealed_secret,
                 d.session_policy::text, d.source_token, d.source_key, d.source_federated, d.mfa_at, d.issued_at,
                 d.expires_at, d.project_id,
                 CASE WHEN d.project_id IS NOT NULL
                      THEN (SELECT name FROM projects WHERE (account_id, id) = (d.account_id, d.project_id))
                 END AS project_name"#,
            "delegated_credentials d CROSS JOIN LATERAL (
                 SELECT account_id, id, name, is_owner, password_changed_at, token_epoch,
                        NULL::uuid[] AS virtual_groups, false AS is_agency
                 FROM users WHERE (account_id, id, token_epoch) = (d.home_account_id, d.user_id, d.token_epoch)
                   AND CASE WHEN d.source_key IS NOT NULL
                            THEN (SELECT active AND epoch IS NOT DISTINCT FROM d.source_key_epoch
                                  FROM access_keys WHERE access = d.source_key)
                            ELSE (SELECT t.project_id IS NULL
                                      OR (SELECT true FROM projects WHERE (account_id, id) = (t.account_id, t.project_id))
                                  FROM tokens t WHERE digest = d.source_token) END
                 UNION ALL
                 SELECT account_id, id, name, is_owner, password_changed_at, token_epoch, virtual_groups, false
                 FROM federated_holders WHERE digest = d.source_federated
                 UNION ALL
                 SELECT account_id, id, name, false, NULL, epoch, NULL, true
                 FROM agencies WHERE (account_id, id, epoch) = (d.account_id, d.agency_id, d.agency_epoch)
             ) u",
            "WHERE d.digest = ANY($1)
               AND (d.parent_token IS NULL OR (SELECT true FROM delegated_credentials WHERE digest = d.parent_token))",
            |row| {
                if row.project_name.is_some() != row.project_id.is_some() {
                    continue;
                }
                let holder = read_identity!(row).or_virtual(row.virtual_groups);
                if row.is_agency {
                    agencies.insert(row.key, holder);
                    continue;
                }
                let credential = DelegatedRow {
                    person: holder,
                    agency: None,
                    key: row.access.zip(row.sealed_secret),
                    session_policy: row.session_policy,
                    project: row.project_id.zip(row.project_name).map(|(id, name)| TokenProject { id: id.into(), name }),
                    source: read_source(row.source_token, row.source_key, row.source_federated)
                        .ok_or_else(|| Error::internal("a delegated credential has no source"))?,
                    mfa_at: row.mfa_at,
                    issued_at: row.issued_at,
                    expires_at: row.expires_at,
                };
                (credential, row.agency_id.is_some())
            },
        );
        let whole = people.into_iter().filter_map(|(digest, (credential, needs_agency))| {
            let agency = agencies.remove(&digest);
            (agency.is_some() == needs_agency).then_some((digest, DelegatedRow { agency, ..credential }))
        });
        Ok(answers(checks, &Vec::from_iter(whole)))
    }
}

fn read_source(token: Option<Vec<u8>>, key: Option<String>, federated: Option<Vec<u8>>) -> Option<Source> {
    let digest = |bytes: Option<Vec<u8>>| bytes?.try_into().ok().map(TokenDigest);
    (key.map(Source::AccessKey)).or(digest(token).map(Source::Token)).or(digest(federated).map(Source::FederatedToken))
}

impl Tx<'_> {
    pub async fn insert_delegated(
        &mut self,
        digest: TokenDigest,
        holder: &Identity,
        inheritance: &Inheritance,
        delegated: Delegated<'_>,
        now: Time,
    ) -> Result<()> {
        let (source_token, source_key, source_federated) = match &inheritance.source {
            Source::Token(digest) => (Some(&digest.0[..]), None, None),
            Source::AccessKey(access) => (None, Some(access), None),
            Source::FederatedToken(digest) => (None, None, Some(&digest.0[..])),
        };
        let (project, access, sealed_secret, session_policy) = match delegated {
            Delegated::Token { project } => (project, None, None, None),
            Delegated::Key { access, sealed_secret, session_policy } => {
                (None, Some(access), Some(sealed_secret), session_policy)
            }
        };
        let insert = query!(
            "INSERT INTO delegated_credentials (
                 digest, account_id, id, agency_id, agency_epoch, home_account_id, user_id, token_epoch, mfa_at,
                 source_token, source_key, source_federated, parent_token, project_id, access, sealed_secret,
                 session_policy, issued_at, expires_at, source_key_epoch)
             VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9, $10, $11, $12, $13, $14, $15, $16, $17::text::json, $18, $19,
                     (SELECT epoch FROM access_keys WHERE access = $11))",
            &digest.0,
            holder.account.id.0,
            Uuid::now_v7(),
            holder.agency().map(|agency| agency.id.0),
            holder.agency().map(|agency| agency.epoch),
            holder.person().account.id.0,
            holder.person().id().0,
            holder.person().token_epoch(),
            inheritance.mfa_at,
            source_token,
            source_key,
            source_federated,
            inheritance.parent_token.as_ref().map(|digest| &digest.0[..]),
            project.map(|id| id.0),
            access,
            sealed_secret,
            session_policy.map(|policy| policy.document().get()),
            now,
            inheritance.ends_by,
        );
        self.execute(insert).await.map(drop)
    }
}
