//! The last step before a commit: confirming that the caller still may do what they were allowed.
//!
//! Each account has an access version, which is read with a request's credential. A transaction that ends a credential
//! or changes anyone's rights renews the version as it commits, under the account's exclusive access lock; triggers see
//! to that. Every other write takes the lock shared just before its commit. So a write either commits before a
//! revocation does, or sees the new version.
//!
//! The lock is always the last one taken, so it is held for no longer than a commit and cannot deadlock.

use sqlx::query;

use crate::{
    model::{
        access::authority::Authority,
        audit::Origin,
        error::{Code, Error, Result},
    },
    store::{Store, Tx},
};

impl Tx<'_> {
    pub(super) async fn confirm(&mut self, authority: &Authority, origin: &Origin) -> Result<()> {
        let mut versions = authority.principal.access_versions();
        // An agency's credential depends on two accounts. All take their locks in the same order.
        versions.sort_by_key(|version| version.map(|it| it.account));
        let mut is_unchanged = true;
        for checked in versions.into_iter().flatten() {
            let lock = query!("SELECT lock_access($1) AS version", checked.account.0);
            is_unchanged &= self.one(lock).await?.version == Some(checked.number);
        }
        if is_unchanged {
            return Ok(());
        }
        // Most changes are to somebody else.
        Box::pin(self.store.check_again(authority, origin)).await
    }
}

impl Store {
    /// This reads on another connection, which does not see the transaction's own changes. Those may end the caller's
    /// credential, or give back the very right that was taken away.
    async fn check_again(&self, authority: &Authority, origin: &Origin) -> Result<()> {
        let (earlier, now) = (&authority.principal, self.pool.now());
        let current = self.current_principal(earlier, now).await?;
        let current = current
            .ok_or_else(|| Error::new(Code::Unauthenticated, "the credential was revoked, so nothing was changed"))?;
        if !current.covers(earlier, now) {
            return Err(Error::forbidden("your permissions have just changed, so nothing was changed"));
        }
        self.check_restrictions_again(&current, authority, origin).await?;
        for user in authority.managed_users() {
            let theirs = self.identity(earlier.account().id, user).await?;
            authority.require_to_manage(user, theirs.permissions.is_owner, theirs.permissions.roles.all())?;
        }
        Ok(())
    }
}
