//! Giving a token or a console session to someone whom an identity provider has vouched for.

use std::sync::Arc;

use secrecy::SecretString;
use serde_json::{Value, json};

use super::tokens::resolve_scope;
use crate::{
    crypto::random,
    model::{
        access::{identity::Identity, principal::Credential},
        accounts::{Account, address_lists::Channel},
        audit::{Actor, Audited, Event, Origin, Target},
        credentials::{
            federated::{FederatedLogin, Federation, Person},
            logins::WantedScope,
            tokens::{SecretKind, Token},
        },
        error::{Code, Error, Result},
        ids::{GroupId, UserId},
        users::User,
    },
    service::{Caller, Iam},
    store::Tx,
};

impl Iam {
    /// Commits `tx` with the token. Without a scope, the token is unscoped.
    pub(in crate::service) async fn issue_federated_token(
        &self,
        tx: Tx<'_>,
        origin: &Origin,
        login: &FederatedLogin,
        scope: Option<&WantedScope>,
    ) -> Result<(SecretString, Token)> {
        self.commit_federated_login(tx, origin, login, Channel::Api, scope).await
    }

    /// Commits `tx` with the session.
    pub(in crate::service) async fn start_federated_session(
        &self,
        tx: Tx<'_>,
        origin: &Origin,
        login: &FederatedLogin,
    ) -> Result<SecretString> {
        Ok(self.commit_federated_login(tx, origin, login, Channel::Console, Some(&WantedScope::default())).await?.0)
    }

    /// Their roles differ from one login to the next, so only a Security Administrator is sure to hold them all.
    pub(super) async fn sign_out_virtual_user(&self, caller: &Caller, id: UserId) -> Result<()> {
        let account = caller.account().id;
        let (tx, name) = self.store.begin_with(account, async |tx| tx.delete_federated_of(account, id).await).await?;
        let name = name.ok_or_else(|| id.not_found())?;
        caller.require_security_administrator("sign a virtual user out")?;
        tx.commit(caller.record(Event::new("revoke_tokens", Target::new("user", id, name)))).await
    }

    /// A refusal commits `tx` too, so that the assertion is used up either way.
    async fn commit_federated_login(
        &self,
        mut tx: Tx<'_>,
        origin: &Origin,
        login: &FederatedLogin,
        channel: Channel,
        scope: Option<&WantedScope>,
    ) -> Result<(SecretString, Token)> {
        let account = login.provider.account_id;
        let (user, (actor, target)) = match &login.person {
            Person::Virtual { name, .. } => (None, login.provider.virtual_party(name)),
            Person::User { id, .. } => match tx.lock_user(account, *id).await {
                Ok(user) => (Some(user.clone()), (user.actor(), user.target())),
                Err(error) if error.code == Code::NotFound => (None, (Actor::Anonymous, Target::unknown_user())),
                Err(error) => return Err(error),
            },
        };
        let details =
            json!({"identity_provider": login.provider.name, "protocol": login.protocol, "subject": login.subject});
        let event = Event::new("login", target).with_changes(&Value::Null, &details);

        let admitted = async {
            let account = tx.account(account).await?.ok_or_else(|| account.not_found())?;
            self.store.check_address(&account, channel, origin).await?;
            let (identity, groups) =
                self.admit_federated(&mut tx, &account, login, user.as_ref(), channel, origin).await?;
            let credential = Credential::Vouched { provider: login.provider.clone().into(), channel };
            let holder = self.caller(identity.clone(), credential, origin.clone()).await?;
            let project = resolve_scope(&mut tx, &holder, &identity, scope.unwrap_or(&WantedScope::default())).await?;
            let (provider, protocol) = (login.provider.clone(), login.protocol.clone());
            let federation = Federation { provider, protocol, groups, is_scoped: scope.is_some() };
            Ok::<(Caller, _), Error>((
                holder,
                Token::federated(identity, project, federation, login.ends_by, origin.now),
            ))
        };
        let (holder, token) = match admitted.await {
            Err(refusal) if !matches!(refusal.code, Code::Internal | Code::Unavailable) => {
                // `commit_refusal` counts only the failures of strangers.
                if !matches!(actor, Actor::Anonymous) {
                    self.node.throttle.count_failure(origin);
                }
                return Err(self.commit_refusal(tx, origin.record(account, actor, event), refusal).await);
            }
            outcome => outcome?,
        };

        let (secret, digest) = random::token_of_kind(SecretKind::Federated);
        let is_session = channel == Channel::Console;
        let federation = token.federation().ok_or_else(|| Error::internal("a federated token has no provider"))?;
        tx.insert_federated(digest, &token, federation, is_session.then_some(origin.now)).await?;
        if let Some(user) = &user {
            tx.note_login(user, origin.now).await?;
        }
        let groups = tx.names_of_groups(account, &federation.groups).await?;
        let details = json!({
            "groups": groups.into_iter().map(|(_, name)| name).collect::<Vec<_>>(),
            "methods": token.methods,
            "project_id": token.scope().project(),
            "console": is_session.then_some(true),
        });
        tx.commit(holder.record(event.with_changes(&Value::Null, &details))).await?;
        self.node.metrics.count_login("success");
        Ok((secret, token))
    }

    /// Who signs in, and their groups in order. `tx` has locked `user`.
    async fn admit_federated(
        &self,
        tx: &mut Tx<'_>,
        account: &Account,
        login: &FederatedLogin,
        user: Option<&User>,
        channel: Channel,
        origin: &Origin,
    ) -> Result<(Arc<Identity>, Vec<GroupId>)> {
        account.check_active()?;
        if !tx.is_provider_unchanged(&login.provider).await? {
            return Err(Error::new(Code::BadAssertion, "the identity provider was changed meanwhile; sign in again"));
        }
        let xuser_id = match &login.person {
            Person::User { xuser_id, .. } => xuser_id,
            Person::Virtual { name, groups } => {
                let groups: Vec<_> = tx.names_of_groups(account.id, groups).await?.into_iter().map(|it| it.0).collect();
                let id = login.provider.virtual_user_id(name);
                let identity = self.store.virtual_identity(account.id, (id, name), &groups).await?;
                return Ok((identity.ok_or_else(|| account.id.not_found())?, groups));
            }
        };
        let matches = |user: &&User| !user.is_owner && user.external_id.as_ref().is_some_and(|it| it.id() == xuser_id);
        let user = user.filter(matches).ok_or_else(|| Error::new(Code::NotMapped, "no user has this xuser_id"))?;
        if !user.enabled || user.is_dormant(account, origin.now) {
            return Err(Error::new(Code::UserDisabled, format!("The user {} is disabled.", user.name)));
        }
        match channel {
            Channel::Api => user.check_api_access()?,
            Channel::Console => user.check_console_access()?,
        }
        let groups = tx.groups_of_user(account.id, user.id).await?.iter().map(|group| group.id).collect();
        Ok((self.store.identity(account.id, user.id).await?, groups))
    }
}
