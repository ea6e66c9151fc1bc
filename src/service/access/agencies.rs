use crate::{
    model::{
        access::{
            actions::Action,
            agencies::{Agency, AgencyChange, Trusted},
            grants::Grantee,
        },
        accounts::{AccountStatus, limits::Limited},
        audit::Event,
        credentials::logins::Reference,
        error::{Error, Result},
        ids::AgencyId,
    },
    service::{Caller, Iam},
    store::Db,
};

impl Iam {
    /// In the order of their names.
    pub async fn agencies(&self, caller: &Caller) -> Result<Vec<Agency>> {
        let account = caller.require(Action::ListAgencies)?;
        self.store.db(account.id).await?.agencies(account.id).await
    }

    pub async fn agency(&self, caller: &Caller, id: AgencyId) -> Result<Agency> {
        let account = caller.require(Action::GetAgency)?;
        self.store.db(account.id).await?.agency(account.id, id).await
    }

    pub async fn create_agency(&self, caller: &Caller, details: &AgencyChange) -> Result<Agency> {
        let account = caller.require(Action::CreateAgency)?;
        details.name.as_ref().ok_or_else(|| Error::missing("name"))?;
        let named = details.trusted.as_ref().ok_or_else(|| Error::missing("trust_domain_name"))?;

        let mut tx = self.store.begin_insertion(account.id).await?;
        let agency = Agency::new(account.id, details, find_trusted(&mut tx, named).await?, caller.now())?;
        tx.save_agency(&agency).await?;
        self.check_limit(&mut tx, account.id, Limited::Agencies).await?;
        tx.commit(caller.record(Event::created(&agency))).await?;
        Ok(agency)
    }

    pub async fn update_agency(&self, caller: &Caller, id: AgencyId, change: &AgencyChange) -> Result<Agency> {
        let account = caller.require(Action::UpdateAgency)?;
        let (mut tx, before) = self.store.lock_agency(account.id, id).await?;
        let after = before.changed(change, find_newly_trusted(&mut tx, &before, change).await?, caller.now())?;
        if after.changes_access(&before) {
            self.require_to_hand_out_roles_of(caller, Grantee::Agency(id)).await?;
        }
        if after != before {
            tx.save_agency(&after).await?;
            tx.commit(caller.record(Event::updated(&before, &after))).await?;
        }
        Ok(after)
    }

    pub async fn delete_agency(&self, caller: &Caller, id: AgencyId) -> Result<()> {
        let account = caller.require(Action::DeleteAgency)?;
        let (mut tx, agency) = self.store.lock_agency(account.id, id).await?;
        self.require_to_hand_out_roles_of(caller, Grantee::Agency(id)).await?;
        tx.delete_agency(&agency).await?;
        tx.commit(caller.record(Event::deleted(&agency))).await
    }
}

/// Clients send the trusted name with every change. It must not come to mean an account that was made later.
pub(in crate::service) async fn find_newly_trusted(
    db: &mut Db,
    agency: &Agency,
    change: &AgencyChange,
) -> Result<Option<Trusted>> {
    match change.trusted.as_ref().filter(|named| !agency.trusted.is_named_by(named)) {
        Some(named) => find_trusted(db, named).await.map(Some),
        None => Ok(None),
    }
}

pub(in crate::service) async fn find_trusted(db: &mut Db, named: &Reference) -> Result<Trusted> {
    let account = db.account_by(named).await?.filter(|it| !matches!(it.status, AccountStatus::BeingDeleted { .. }));
    let service = || if let Reference::Name(name) = named { Trusted::service(name) } else { None };
    account.as_ref().map(Trusted::account).or_else(service).ok_or_else(|| Error::not_found("domain", named.text()))
}
