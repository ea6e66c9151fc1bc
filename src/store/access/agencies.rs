use sqlx::query;

use crate::{
    model::{
        access::agencies::{Agency, Duration, Trusted},
        clock::Time,
        error::Result,
        ids::{AccountId, AgencyId},
        text::{Description, Label, fold},
    },
    store::{Db, Store, Tx},
};

struct AgencyRow {
    account_id: AccountId,
    id: AgencyId,
    name: String,
    description: String,
    trusted_id: AccountId,
    trusted_name: String,
    is_service: bool,
    epoch: i64,
    duration_days: Option<i32>,
    created_at: Time,
    expires_at: Option<Time>,
}

impl AgencyRow {
    fn read(self) -> Agency {
        let Self { account_id, id, is_service, epoch, created_at, expires_at, .. } = self;
        let days = self.duration_days.and_then(|days| days.try_into().ok());
        Agency {
            account_id,
            id,
            name: Label::stored(self.name),
            description: Description::stored(self.description),
            trusted: Trusted { id: self.trusted_id, name: Label::stored(self.trusted_name), is_service },
            epoch,
            duration: days.map_or(Duration::Forever, Duration::Days),
            created_at,
            expires_at,
        }
    }
}

macro_rules! select_agencies {
    ($rest:literal $(, $argument:expr)*) => {
        sqlx::query_as!(
            AgencyRow,
            r#"SELECT account_id, id, name, description, trusted_id, is_service, epoch, duration_days, created_at, expires_at,
                      coalesce((SELECT name FROM accounts WHERE id = trusted_id AND NOT is_service), trusted_name) AS "trusted_name!"
               FROM agencies WHERE account_id = $1 "# + $rest
            $(, $argument)*
        )
    };
}

impl Store {
    pub async fn lock_agency(&self, account: AccountId, id: AgencyId) -> Result<(Tx<'_>, Agency)> {
        self.begin_with(account, async |tx| tx.lock_agency(account, id).await).await
    }
}

impl Db {
    pub async fn agency(&mut self, account: AccountId, id: AgencyId) -> Result<Agency> {
        let row = self.optional(select_agencies!("AND id = $2", account.0, id.0)).await?;
        row.map(AgencyRow::read).ok_or_else(|| id.not_found())
    }

    pub async fn agency_named(&mut self, account: AccountId, name: &str) -> Result<Option<Agency>> {
        Ok(self.optional(select_agencies!("AND name_key = $2", account.0, fold(name))).await?.map(AgencyRow::read))
    }

    pub async fn agencies(&mut self, account: AccountId) -> Result<Vec<Agency>> {
        Ok(self.all(select_agencies!("ORDER BY name_key", account.0)).await?.into_iter().map(AgencyRow::read).collect())
    }
}

impl Tx<'_> {
    pub async fn lock_agency(&mut self, account: AccountId, id: AgencyId) -> Result<Agency> {
        let row = self.optional(select_agencies!("AND id = $2 FOR UPDATE", account.0, id.0)).await?;
        row.map(AgencyRow::read).ok_or_else(|| id.not_found())
    }

    pub async fn save_agency(&mut self, agency: &Agency) -> Result<()> {
        let upsert = query!(
            "INSERT INTO agencies (account_id, id, name, name_key, description, trusted_id, trusted_name, is_service, epoch,
                                   duration_days, created_at, expires_at)
             VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9, $10, $11, $12)
             ON CONFLICT (account_id, id) DO UPDATE
             SET description = $5, trusted_id = $6, trusted_name = $7, is_service = $8, epoch = $9, duration_days = $10,
                 expires_at = $12",
            agency.account_id.0,
            agency.id.0,
            agency.name.as_str(),
            agency.name.key(),
            agency.description.as_str(),
            agency.trusted.id.0,
            agency.trusted.name.as_str(),
            agency.trusted.is_service,
            agency.epoch,
            agency.duration.days().map(i32::from),
            agency.created_at,
            agency.expires_at,
        );
        self.execute(upsert).await.map(drop)
    }

    /// Its grants go with it.
    pub async fn delete_agency(&mut self, agency: &Agency) -> Result<()> {
        let delete = query!("DELETE FROM agencies WHERE account_id = $1 AND id = $2", agency.account_id.0, agency.id.0);
        self.execute(delete).await.map(drop)
    }
}
