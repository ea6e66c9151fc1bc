//! A seed's agencies, with their grants.

use super::{Pass, access::Grantable};
use crate::{
    model::{
        access::{
            agencies::{Agency, AgencyChange, DurationChange},
            grants::Grantee,
        },
        accounts::{Account, limits::Limited, seed::AgencyEntry},
        audit::{Audited, Event},
        credentials::logins::Reference,
        error::{Code, Error, Result},
    },
    service::access::agencies::{find_newly_trusted, find_trusted},
};

impl Pass<'_> {
    pub(super) async fn agencies(&mut self, grantable: &Grantable<'_>) -> Result<()> {
        let account = &grantable.account;
        let (mut stored, mut grantees, mut last) = (self.tx.agencies(account.id).await?, Vec::new(), None);
        for entry in &grantable.entry.agencies {
            let agency = match stored.iter().find(|agency| agency.name.key() == entry.name.key()) {
                Some(found) => Some(self.update_agency(account, entry, found).await?),
                None => {
                    let created = self.create_agency(account, entry, &stored).await?;
                    stored.extend(created.clone());
                    last = Some(&entry.place);
                    created
                }
            };
            grantees.extend(agency.map(|agency| (Grantee::Agency(agency.id), agency.target(), &entry.grants[..])));
        }
        self.check_limit(account, Limited::Agencies, last).await?;
        self.grants(grantable, grantees).await
    }

    async fn create_agency(
        &mut self,
        account: &Account,
        entry: &AgencyEntry,
        stored: &[Agency],
    ) -> Result<Option<Agency>> {
        let found = find_trusted(&mut self.tx, &Reference::Name(entry.trust_domain_name.clone())).await;
        let Some(trusted) = self.check(&entry.place, at_its_key(found))? else { return Ok(None) };
        let is_taken = stored.iter().any(|other| Some(other.id.0) == entry.id);
        let id = self.new_id(&entry.place, entry.id, is_taken, (account.id, "agency", entry.name.key())).into();
        let agency = Agency { id, ..Agency::new(account.id, &change(entry, None), trusted, self.now)? };
        self.tx.save_agency(&agency).await?;
        self.record(account, [Event::created(&agency)]);
        Ok(Some(agency))
    }

    async fn update_agency(&mut self, account: &Account, entry: &AgencyEntry, stored: &Agency) -> Result<Agency> {
        self.check_same_id(&entry.place, entry.id, stored.id.0);
        let before = self.tx.lock_agency(account.id, stored.id).await?;
        let change = change(entry, Some(&before));
        let found = find_newly_trusted(&mut self.tx, &before, &change).await;
        let after = before.changed(&change, self.check(&entry.place, at_its_key(found))?.flatten(), self.now)?;
        if after != before {
            self.tx.save_agency(&after).await?;
            self.record(account, [Event::updated(&before, &after)]);
        }
        Ok(after)
    }
}

fn change(entry: &AgencyEntry, stored: Option<&Agency>) -> AgencyChange {
    // A duration runs from when it is set, so setting the same again would renew the agency at every start.
    let duration = entry.duration.filter(|duration| stored.is_none_or(|stored| stored.duration != *duration));
    AgencyChange {
        name: stored.is_none().then(|| entry.name.clone()),
        description: entry.description.clone(),
        trusted: Some(Reference::Name(entry.trust_domain_name.clone())),
        duration: duration.map(DurationChange::Set),
    }
}

fn at_its_key<T>(trusted: Result<T>) -> Result<T> {
    trusted.map_err(|error| match error.code {
        Code::NotFound => Error::invalid("trust_domain_name", "is no account, in the file or in the database"),
        _ => error,
    })
}
