use std::sync::Arc;

use secrecy::SecretString;
use serde_json::{Value, json};

use super::admission::Admitted;
use crate::{
    crypto::random,
    model::{
        access::{actions::Action, identity::Identity, principal::Credential},
        accounts::{Account, address_lists::Channel, protect_policy::Restricted},
        audit::{Actor, Audited, Event, Origin, Record, Target},
        clock::Time,
        credentials::{
            logins::{Reference, UserRef, WantedScope},
            passwords::Password,
            tokens::{SecretKind, Token, TokenDigest, TokenProject},
        },
        error::{Code, Error, Result},
        ids::{AccountId, GroupId, UserId},
        users::User,
    },
    service::{Caller, Iam},
    store::{Db, ReadAhead, Tx},
};

impl Iam {
    /// `subject` is a token that the request asks about. Looking both up at once saves a round trip.
    pub async fn authenticate_token(
        &self,
        origin: Origin,
        secret: &[u8],
        subject: Option<&[u8]>,
        read_ahead: ReadAhead,
    ) -> Result<Caller> {
        let look_up_subject = async {
            let Some(subject) = subject else { return Ok(None) };
            self.live_token(subject, origin.now, ReadAhead::NONE).await
        };
        let (own, subject) =
            tokio::try_join!(self.live_token(secret, origin.now, read_ahead.clone()), look_up_subject)?;
        let (digest, token) =
            own.ok_or_else(|| Error::new(Code::Unauthenticated, "the token is unknown, expired or revoked"))?;
        let caller = self.caller(token.identity.clone(), Credential::Token(digest, token), origin).await?;
        Ok(Caller { subject, read_ahead, ..caller })
    }

    async fn live_token(
        &self,
        secret: &[u8],
        now: Time,
        read_ahead: ReadAhead,
    ) -> Result<Option<(TokenDigest, Arc<Token>)>> {
        let digest = random::digest(secret);
        let token = self.store.token(SecretKind::of(secret), digest, read_ahead).await?;
        Ok(token.filter(|token| now < token.expires_at).map(|token| (digest, token)))
    }

    pub async fn validate_token(&self, caller: &Caller, secret: &[u8]) -> Result<Arc<Token>> {
        let token = self.subject_token(caller, Action::ValidateToken, secret).await?;
        let is_suspended = match token.scope().project() {
            Some(project) => self.store.is_project_suspended(caller.account(), project).await?,
            None => false,
        };
        let may_assume = self.may_assume(&token.identity, token.mfa_at, caller.now()).await?;
        if token.holds_its_scope() && !is_suspended && may_assume { Ok(token) } else { Err(token_not_found()) }
    }

    /// The groups that a federated token shows, with their names.
    pub async fn groups_of_token(&self, token: &Token) -> Result<Vec<(GroupId, String)>> {
        match token.federation().filter(|federation| !federation.groups.is_empty()) {
            Some(federation) => {
                let account = token.identity.account.id;
                Box::pin(async { self.store.quick_db().await?.names_of_groups(account, &federation.groups).await })
                    .await
            }
            None => Ok(Vec::new()),
        }
    }

    pub async fn revoke_token(&self, caller: &Caller, secret: &[u8]) -> Result<()> {
        let token = self.subject_token(caller, Action::RevokeToken, secret).await?;
        let holder = &token.identity;
        match holder.user_id() {
            Some(id) => self.require_to_manage(caller, &self.store.user(holder.account.id, id).await?).await?,
            None if is_own(caller, &token) => {}
            None => caller.authority.require_to_outrank(holder.permissions.roles.all())?,
        }

        let delete = async |tx: &mut Tx| tx.delete_token(token.kind(), random::digest(secret)).await;
        let (tx, was_there) = self.store.begin_with(holder.account.id, delete).await?;
        if !was_there {
            return Err(token_not_found());
        }
        tx.commit(caller.record(Event::new("revoke_token", holder.target()))).await
    }

    /// Ends all of a user's tokens, console sessions and mailed links. Their password and access keys go on working.
    pub async fn revoke_tokens(&self, caller: &Caller, id: UserId) -> Result<()> {
        // Whoever may disable a user can end their tokens that way too.
        let account = if caller.may(Action::UpdateUser) && !caller.is(id) {
            caller.require_not_denied(Action::RevokeToken)?
        } else {
            caller.require_unless_self(Action::RevokeToken, id)?
        };
        let (mut tx, mut user) = match self.store.lock_user(account.id, id).await {
            Err(error) if error.code == Code::NotFound => return self.sign_out_virtual_user(caller, id).await,
            locked => locked?,
        };
        self.require_to_manage(caller, &user).await?;
        user.end_tokens();
        tx.save_users(&[&user]).await?;
        tx.commit(caller.record(Event::new("revoke_tokens", user.target()))).await
    }

    async fn subject_token(&self, caller: &Caller, action: Action, secret: &[u8]) -> Result<Arc<Token>> {
        let digest = random::digest(secret);
        let token = match &caller.subject {
            Some((known, token)) if *known == digest => Some(token.clone()),
            _ => Box::pin(self.live_token(secret, caller.now(), ReadAhead::NONE)).await?.map(|(_, token)| token),
        };
        let token =
            token.filter(|token| token.identity.account.id == caller.account().id).ok_or_else(token_not_found)?;
        let is_presented = matches!(caller.principal().credential(), Some(Credential::Token(own, _)) if *own == digest);
        if !is_presented {
            caller.require_scope()?;
            if token.is_unscoped() {
                return Err(token_not_found());
            }
        }
        if !is_own(caller, &token) || !caller.authority.is_within_session(action) {
            caller.require(action)?;
        }
        Ok(token)
    }

    pub async fn log_in_with_password(
        &self,
        origin: &Origin,
        user: &UserRef,
        password: Password,
        code: Option<&SecretString>,
        scope: &WantedScope,
    ) -> Result<(SecretString, Token)> {
        let attempt = self.start_attempt(origin, "login").await?;
        let proven = self.check_password(&attempt, Channel::Api, user, password).await?;
        let admitted = self.check_second_factor(self.admit(&attempt, &proven).await?, code).await?;
        self.audit_refusal(&attempt, &proven.user, self.issue_first_token(admitted, scope).await).await
    }

    async fn issue_first_token(
        &self,
        admitted: Admitted<'_, '_>,
        scope: &WantedScope,
    ) -> Result<(SecretString, Token)> {
        let (origin, mfa_at) = (admitted.attempt.origin, admitted.mfa_at);
        self.check_may_use_api(admitted.account, &admitted.user, origin.now)?;
        let (mut tx, user) = admitted.let_in().await?;
        let identity = self.store.identity(user.account_id, user.id).await?;
        let credential = Credential::Password { mfa_at, channel: Channel::Api };
        let holder = self.caller(identity.clone(), credential, origin.clone()).await?;
        let token =
            Token::new(identity.clone(), resolve_scope(&mut tx, &holder, &identity, scope).await?, mfa_at, origin.now);
        tx.note_login(&user, origin.now).await?;
        self.commit_token(tx, token, |event| holder.record(event)).await
    }

    fn check_may_use_api(&self, account: &Account, user: &User, now: Time) -> Result<()> {
        user.check_api_access()?;
        let settings = &self.node.settings.passwords;
        let fault = if settings.expiry_blocks_api && user.password_is_expired(account, now) {
            "has expired"
        } else if settings.first_login_blocks_api && user.must_change_password {
            "is for the first login only"
        } else {
            return Ok(());
        };
        let message = format!("the password {fault}; change it with POST /v3/users/{}/password", user.id);
        Err(Error::new(Code::PasswordMustChange, message))
    }

    pub async fn log_in_with_token(
        &self,
        origin: &Origin,
        secret: &[u8],
        scope: &WantedScope,
    ) -> Result<(SecretString, Token)> {
        let _attempt = self.start_attempt(origin, "login").await?;
        let Some((digest, parent)) = self.live_token(secret, origin.now, ReadAhead::NONE).await? else {
            let record =
                origin.record(AccountId::UNKNOWN, Actor::Anonymous, Event::new("login", Target::unknown_user()));
            return Err(self
                .commit_refusal(self.store.begin(AccountId::UNKNOWN).await?, record, token_not_found())
                .await);
        };
        if parent.identity.agency().is_some() {
            return Err(Error::forbidden(
                "an agency token cannot be rescoped; assume the agency again, with that scope",
            ));
        }
        let (holder, credential) = (&parent.identity, Credential::Token(digest, parent.clone()));
        let caller = match self.caller(holder.clone(), credential, origin.clone()).await {
            Err(refusal) if refusal.code == Code::AddressRefused => {
                let record = origin.record(holder.account.id, Actor::Anonymous, Event::new("login", holder.target()));
                return Err(self.commit_refusal(self.store.begin(holder.account.id).await?, record, refusal).await);
            }
            caller => caller?,
        };
        let mut tx = match holder.user_id().filter(|_| parent.federation().is_some()) {
            // The locks let whoever ends all of someone's federated tokens find this one too.
            Some(id) => self.store.lock_user(holder.account.id, id).await?.0,
            None if parent.federation().is_some() => {
                self.store.begin_with(holder.account.id, async |tx| tx.keep_federated(digest).await).await?.0
            }
            None => self.store.begin(holder.account.id).await?,
        };
        let outcome = match resolve_scope(&mut tx, &caller, &parent.identity, scope).await {
            Ok(project) => {
                self.commit_token(tx, parent.rescoped(project, origin.now), |event| caller.record(event)).await
            }
            Err(refusal) if matches!(refusal.code, Code::NotFound | Code::Forbidden) => Err(self
                .commit_refusal(tx, caller.record(Event::new("login", parent.identity.target())), refusal)
                .await),
            Err(error) => Err(error),
        };
        // The token was revoked meanwhile. In a login's body, that is no 401.
        outcome.map_err(|error| if error.code == Code::Unauthenticated { token_not_found() } else { error })
    }

    async fn commit_token(
        &self,
        mut tx: Tx<'_>,
        token: Token,
        record: impl Fn(Event) -> Record,
    ) -> Result<(SecretString, Token)> {
        let (secret, digest) = random::token_of_kind(token.kind());
        tx.insert_token(digest, &token).await?;
        let details = json!({"methods": token.methods, "project_id": token.scope().project()});
        let event = Event::new("login", token.identity.target()).with_changes(&Value::Null, &details);
        tx.commit(record(event)).await?;
        self.node.metrics.count_login("success");
        Ok((secret, token))
    }
}

fn is_own(caller: &Caller, token: &Token) -> bool {
    caller.principal().identity().is_some_and(|identity| identity.is_same_as(&token.identity))
}

/// The token must commit with a record of `caller`.
pub(super) async fn resolve_scope(
    db: &mut Db,
    caller: &Caller,
    identity: &Identity,
    wanted: &WantedScope,
) -> Result<Option<TokenProject>> {
    let account = &identity.account;
    if let Some(other) = wanted.account.as_ref().filter(|wanted| !wanted.names(account)) {
        return Err(Error::not_found("domain", other.text()));
    }
    let Some(wanted) = &wanted.project else { return Ok(None) };
    let project = match wanted {
        Reference::Id(id) => db.project(account.id, id.parse()?).await?,
        Reference::Name(name) => db.project_named(account.id, name).await?,
    };
    let project = project.ok_or_else(|| Error::not_found("project", wanted.text()))?;
    if !identity.permissions.can_enter(project.id) {
        return Err(Error::forbidden(format!("you have no role on the project {}", project.name)));
    }
    project.check_open()?;
    // A token for a project that is suspended meanwhile fails validation, so another account's needs no second look.
    if account.id == caller.account().id {
        caller.authority.note(Restricted::Entering(project.id));
    }
    Ok(Some(TokenProject { id: project.id, name: project.name.to_string() }))
}

fn token_not_found() -> Error {
    Error::new(Code::NotFound, "Could not find token: it is unknown, expired or revoked.")
}
