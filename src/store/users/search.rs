//! Searching users, a page at a time in the order of their names.
//!
//! Where many users match, a short walk along the names fills the page. Where it does not, few are likely to match, so
//! an index yields the candidates and they are sorted. If a status or a group has many after all, the walk goes on.

use uuid::Uuid;

use super::candidates::Trigrams;
use crate::{
    model::{
        accounts::Account,
        clock::Time,
        error::Result,
        ids::UserId,
        text::fold,
        users::{
            fields::{AccessMode, UserName},
            search::{
                Condition, Expiry, FoundUser, Position, UNUSED_AFTER, UserSearch, UserStatus, expiring_if_set_by,
            },
        },
    },
    store::Db,
};

const SHORT_WALK: i64 = 1000;
const MOST_CANDIDATES: u16 = 20_000;

struct FoundRow {
    id: UserId,
    name: String,
    email: Option<String>,
    description: String,
    enabled: bool,
    is_owner: bool,
    access_mode: String,
    password_changed_at: Option<Time>,
    last_login_at: Option<Time>,
    locked_until: Option<Time>,
}

impl FoundRow {
    fn read(self, account: &Account, now: Time) -> Result<FoundUser> {
        Ok(FoundUser {
            id: self.id,
            name: self.name,
            email: self.email,
            description: self.description,
            last_login_at: self.last_login_at,
            status: UserStatus {
                enabled: self.enabled,
                is_owner: self.is_owner,
                access_mode: AccessMode::parse(&self.access_mode)?,
                has_password: self.password_changed_at.is_some(),
                locked_until: self.locked_until,
                password_expiry: Expiry::of(account.password_policy.expiry(self.password_changed_at), now),
            },
        })
    }
}

/// A search, with its text as the keys hold it.
struct Wanted<'a> {
    account: &'a Account,
    search: &'a UserSearch,
    text: String,
    phone_digits: Option<String>,
    now: Time,
}

/// One of the two parts of the order: the names that begin with the text, or the others.
struct Stretch {
    begins_with_text: bool,
    /// The lowest key of a name, and the one above the highest.
    from: String,
    to: String,
}

#[derive(Clone, Copy)]
enum Among<'a> {
    /// So many names from the start of the stretch, or all.
    Names(Option<i64>),
    Ids(&'a [Uuid]),
    Trigrams(&'a Trigrams),
}

impl Wanted<'_> {
    /// What lies beyond the position, the nearest first.
    fn stretches(&self) -> Vec<Stretch> {
        let beginning =
            Stretch { begins_with_text: true, from: self.text.clone(), to: format!("{}{}", self.text, char::MAX) };
        let others = Stretch { begins_with_text: false, from: String::new(), to: char::MAX.into() };
        let mut stretches = match &self.search.position {
            Position::First => vec![beginning, others],
            Position::After(name) => {
                let from = format!("{}\u{1}", UserName::key_of(name));
                if from.starts_with(&self.text) {
                    vec![Stretch { from, ..beginning }, others]
                } else {
                    vec![Stretch { from, ..others }]
                }
            }
            Position::Before(name) => match UserName::key_of(name) {
                to if to.starts_with(&self.text) => vec![Stretch { to, ..beginning }],
                to => vec![Stretch { to, ..others }, beginning],
            },
        };
        stretches.retain(|stretch| stretch.begins_with_text || !self.text.is_empty());
        stretches
    }

    fn id(&self) -> Option<Uuid> {
        Uuid::try_parse(&self.search.text).ok()
    }

    fn has_trigrams(&self) -> bool {
        self.text.len() >= 3 && self.phone_digits.as_ref().is_none_or(|digits| digits.len() >= 3)
    }
}

impl Db {
    /// Up to `limit` users, the nearest to the search's position first. Without `with_details`, no phone number is
    /// searched.
    pub async fn search_users(
        &mut self,
        account: &Account,
        search: &UserSearch,
        with_details: bool,
        now: Time,
        limit: u16,
    ) -> Result<Vec<FoundUser>> {
        if search.condition == Some(Condition::Expiring) && expiring_if_set_by(account, now).is_none() {
            return Ok(Vec::new());
        }
        let phone_digits = search.phone_digits().filter(|_| with_details);
        let wanted = Wanted { account, search, text: fold(&search.text), phone_digits, now };
        let mut rows = Vec::new();
        for stretch in wanted.stretches() {
            let missing = usize::from(limit) - rows.len();
            if missing > 0 {
                rows.extend(self.search_stretch(&wanted, &stretch, missing).await?);
            }
        }
        rows.into_iter().map(|row| row.read(account, now)).collect()
    }

    async fn search_stretch(&mut self, wanted: &Wanted<'_>, stretch: &Stretch, limit: usize) -> Result<Vec<FoundRow>> {
        let &Wanted { account, search, now, .. } = wanted;
        let most = i64::from(MOST_CANDIDATES);
        if let Some(condition @ Condition::UnprotectedAdministrator) = search.condition {
            // A user's row does not tell, so there is no walk.
            let ids = self.users_in_condition(account, condition, now, most).await?;
            return self.matching(wanted, stretch, Among::Ids(&ids), limit).await;
        }
        let rows = self.matching(wanted, stretch, Among::Names(Some(SHORT_WALK)), limit).await?;
        if rows.len() == limit {
            return Ok(rows);
        }
        if wanted.has_trigrams() && !stretch.begins_with_text {
            let trigrams = self.telling_trigrams(account.id, &wanted.text, wanted.phone_digits.as_deref()).await?;
            return self.matching(wanted, stretch, Among::Trigrams(&trigrams), limit).await;
        }
        let candidates = match (search.condition, search.group) {
            (Some(condition), _) => Some(self.users_in_condition(account, condition, now, most).await?),
            (None, Some(group)) => Some(self.member_ids(account.id, group, most).await?),
            // Every name of the stretch has matched.
            (None, None) if stretch.begins_with_text => return Ok(rows),
            (None, None) => None,
        };
        let all_candidates = candidates.as_deref().filter(|ids| ids.len() < usize::from(MOST_CANDIDATES));
        self.matching(wanted, stretch, all_candidates.map_or(Among::Names(None), Among::Ids), limit).await
    }

    async fn matching(
        &mut self,
        wanted: &Wanted<'_>,
        stretch: &Stretch,
        among: Among<'_>,
        limit: usize,
    ) -> Result<Vec<FoundRow>> {
        let &Wanted { account, search, now, .. } = wanted;
        let is_wanted = |condition| search.condition == Some(condition);
        // The subqueries are scalar, because the planner may answer an EXISTS by reading a whole group.
        macro_rules! select {
            ($users:literal, $($argument:expr),*) => {
                match search.position {
                    Position::Before(_) => select!(@ $users, "DESC", $($argument),*),
                    Position::First | Position::After(_) => select!(@ $users, "ASC", $($argument),*),
                }
            };
            (@ $users:literal, $order:literal, $($argument:expr),*) => {
                self.all(sqlx::query_as!(
                    FoundRow,
                    "SELECT id, name, email, description, enabled, is_owner, access_mode, password_changed_at,
                            last_login_at,
                            (SELECT locked_until FROM login_failures
                             WHERE account_id = $1 AND subject = u.id AND locked_until > $2) AS locked_until
                     FROM (SELECT * FROM users WHERE " + $users + ") u
                     WHERE account_id = $1 AND name_key >= $3 AND name_key < $4 AND starts_with(name_key, $5) = $6
                       AND (strpos(name_key, $5) > 0 OR strpos(email_key, $5) > 0 OR id = $7
                            OR strpos(replace(phone_key, '-', ''), $8) > 0)
                       AND NOT ($9 AND enabled)
                       AND (NOT $10 OR (SELECT locked_until > $2 FROM login_failures
                                        WHERE account_id = $1 AND subject = u.id))
                       AND ($11::timestamptz IS NULL OR password_changed_at <= $11)
                       AND ($12::timestamptz IS NULL OR enabled AND NOT is_owner AND seen_at <= $12)
                       AND ($13::uuid IS NULL OR (SELECT true FROM memberships
                                                  WHERE account_id = $1 AND group_id = $13 AND user_id = u.id))
                     ORDER BY name_key " + $order + " LIMIT $14",
                    account.id.0,
                    now,
                    stretch.from,
                    stretch.to,
                    wanted.text,
                    stretch.begins_with_text,
                    wanted.id(),
                    wanted.phone_digits,
                    is_wanted(Condition::Disabled),
                    is_wanted(Condition::Locked),
                    expiring_if_set_by(account, now).filter(|_| is_wanted(Condition::Expiring)),
                    is_wanted(Condition::Unused).then(|| now - UNUSED_AFTER),
                    search.group.map(|id| id.0),
                    limit as i64,
                    $($argument),*
                ))
                .await
            };
        }
        // Under OFFSET 0 the account is no condition, so the planner cannot take an index that begins with it.
        match among {
            Among::Names(count) if matches!(search.position, Position::Before(_)) => select!(
                @ "account_id = $1 AND name_key >= $3 AND name_key < $4 ORDER BY name_key DESC LIMIT $15", "DESC", count
            ),
            Among::Names(count) => select!(
                @ "account_id = $1 AND name_key >= $3 AND name_key < $4 ORDER BY name_key LIMIT $15", "ASC", count
            ),
            Among::Ids(ids) => select!("id = ANY($15) OFFSET 0", ids),
            Among::Trigrams(Trigrams { of_text, of_phone }) => select!(
                "trigrams(account_id, name_key, email_key, phone_key) @> $15
                 OR trigrams(account_id, name_key, email_key, phone_key) @> $16 OR id = $7 OFFSET 0",
                of_text,
                of_phone.as_deref()
            ),
        }
    }
}
