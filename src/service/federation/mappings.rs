use std::sync::Arc;

use serde_json::{Value, value::RawValue};

use super::{require_to_write, with_warnings};
use crate::{
    model::{
        access::actions::Action,
        accounts::Account,
        audit::Event,
        error::{Code, Error, Result},
        federation::{
            attributes::Attributes,
            mappings::{GroupDirectory, MOST_MAPPINGS, Mapping, MappingName},
            rules::{Outcome, Rules},
        },
        text::fold,
    },
    service::{Caller, Iam},
    store::Tx,
};

/// A mapping as it is shown. Its rules are text, which takes a fraction of the memory in a list.
pub struct CheckedMapping {
    pub name: MappingName,
    pub rules: Box<RawValue>,
    pub warnings: Vec<String>,
}

impl CheckedMapping {
    fn new(mapping: Mapping, groups: &GroupDirectory) -> Result<Self> {
        let rules = serde_json::value::to_raw_value(mapping.rules.document()).map_err(Error::internal)?;
        Ok(Self { warnings: mapping.warnings(groups), name: mapping.name, rules })
    }
}

/// What rules make of sample attributes.
pub struct Trial {
    /// With the groups that the account has.
    pub outcome: Outcome,
    /// The others, which a login skips.
    pub unknown_groups: Vec<String>,
}

impl Iam {
    pub async fn mapping_names(&self, caller: &Caller) -> Result<Vec<MappingName>> {
        let account = caller.require(Action::ListMappings)?;
        self.store.db(account.id).await?.mapping_names(account.id).await
    }

    pub async fn mappings(&self, caller: &Caller) -> Result<Vec<CheckedMapping>> {
        let account = caller.require(Action::ListMappings)?;
        let groups = Arc::new(self.store.db(account.id).await?.group_directory(account.id).await?);
        let mut mappings = Vec::new();
        for name in self.mapping_names(caller).await? {
            let Some(mapping) = self.store.db(account.id).await?.find_mapping(account.id, name.as_str()).await? else {
                continue;
            };
            // The warnings of all of them can take seconds.
            let groups = groups.clone();
            mappings.push(self.in_turn(account.id, move || CheckedMapping::new(mapping, &groups)).await?);
        }
        Ok(mappings)
    }

    pub async fn mapping(&self, caller: &Caller, name: &str) -> Result<CheckedMapping> {
        let account = caller.require(Action::GetMapping)?;
        let mut db = self.store.db(account.id).await?;
        CheckedMapping::new(db.mapping(account.id, name).await?, &db.group_directory(account.id).await?)
    }

    pub async fn create_mapping(&self, caller: &Caller, name: String, rules: Value) -> Result<CheckedMapping> {
        let account = require_to_write(caller, Action::CreateMapping)?;
        let (name, rules) = (MappingName::parse(name)?, self.parse_rules(account, rules).await?);
        let mut tx = self.store.lock_federation(account.id).await?;
        if tx.find_mapping(account.id, name.as_str()).await?.is_some() {
            return Err(Error::in_field(Code::Conflict, "id", "is already used by another mapping"));
        }
        commit_mapping(tx, caller, None, Mapping { account_id: account.id, name, rules }).await
    }

    pub async fn update_mapping(&self, caller: &Caller, name: &str, rules: Value) -> Result<CheckedMapping> {
        let account = require_to_write(caller, Action::UpdateMapping)?;
        let rules = self.parse_rules(account, rules).await?;
        let mut tx = self.store.lock_federation(account.id).await?;
        let before = tx.mapping(account.id, name).await?;
        let after = Mapping { account_id: account.id, name: before.name.clone(), rules };
        commit_mapping(tx, caller, Some(&before), after).await
    }

    pub async fn delete_mapping(&self, caller: &Caller, name: &str) -> Result<()> {
        let account = require_to_write(caller, Action::DeleteMapping)?;
        let mut tx = self.store.lock_federation(account.id).await?;
        let mapping = tx.mapping(account.id, name).await?;
        if let Some(user) = tx.providers(account.id).await?.iter().find(|provider| provider.uses(&mapping.name)) {
            return Err(Error::new(Code::Conflict, format!("the identity provider {} uses the mapping", user.name)));
        }
        tx.delete_mapping(&mapping).await?;
        tx.commit(caller.record(Event::deleted(&mapping))).await
    }

    /// The rules need not be stored.
    pub async fn try_rules(&self, caller: &Caller, rules: Value, attributes: Attributes) -> Result<Trial> {
        let account = caller.require(Action::GetMapping)?;
        let rules = self.parse_rules(account, rules).await?;
        let mut outcome = self.in_turn(account.id, move || rules.apply(&attributes)).await?;
        // Or a trial would tell which groups exist.
        if !caller.may(Action::ListGroups) {
            return Ok(Trial { outcome, unknown_groups: Vec::new() });
        }
        let groups = self.store.db(account.id).await?.group_directory(account.id).await?;
        let unknown_groups = outcome.groups.extract_if(.., |name| !groups.contains_key(&fold(name))).collect();
        Ok(Trial { outcome, unknown_groups })
    }

    async fn parse_rules(&self, account: &Account, document: Value) -> Result<Rules> {
        let rules = self.in_turn(account.id, || Rules::parse(document)).await?;
        rules.check_account(account).map(|()| rules)
    }
}

async fn commit_mapping(
    mut tx: Tx<'_>,
    caller: &Caller,
    before: Option<&Mapping>,
    after: Mapping,
) -> Result<CheckedMapping> {
    let events = save_mapping(&mut tx, before, &after).await?;
    let checked = CheckedMapping::new(after, &tx.group_directory(caller.account().id).await?)?;
    tx.commit_all(&events.into_iter().map(|event| caller.record(event)).collect::<Vec<_>>()).await.map(|()| checked)
}

/// New rules end the logins that the old ones allowed. `tx` has locked the account.
pub(in crate::service) async fn save_mapping(
    tx: &mut Tx<'_>,
    before: Option<&Mapping>,
    after: &Mapping,
) -> Result<Vec<Event>> {
    let account = after.account_id;
    let event = match before {
        Some(before) if before.rules.document() == after.rules.document() => return Ok(Vec::new()),
        Some(before) => Event::updated(before, after),
        None if tx.mapping_names(account).await?.len() >= MOST_MAPPINGS => {
            return Err(Error::new(
                Code::InvalidValue,
                format!("an account may have at most {MOST_MAPPINGS} mappings"),
            ));
        }
        None => Event::created(after),
    };
    tx.save_mapping(after).await?;
    for provider in tx.providers(account).await?.iter().filter(|provider| provider.uses(&after.name)) {
        tx.raise_epoch(provider).await?;
    }
    Ok(with_warnings(vec![event], &after.warnings(&tx.group_directory(account).await?)))
}
