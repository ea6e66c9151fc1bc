//! The keys of each kind of entry. The model's own rules check their values.

use secrecy::ExposeSecret;
use uuid::Uuid;

use super::{federation, table::Table};
use crate::model::{
    access::{
        agencies::{Agency, Duration},
        policy::Policy,
        projects::Tags,
        roles::DisplayMode,
    },
    accounts::{
        address_lists::{AddressEntry, AddressList, Channel},
        login_policy::{LoginPolicy, LoginPolicyChange},
        password_policy::{PasswordPolicy, PasswordPolicyChange},
        seed::{AccountEntry, AgencyEntry, GrantEntry, GroupEntry, KeyEntry, PolicyEntry, ProjectEntry, UserEntry},
    },
    error::{Error, Result},
    ids::UserId,
    json,
    text::{Description, Label},
    users::{
        UserChange,
        fields::{AccessMode, DefaultProject, Email, ExternalId, Phone, UserName},
    },
};

/// Reads a change to a security policy. Each key is tried on its own, so that one fault hides no other.
macro_rules! policy_change {
    ($policy:ident, $change:ident { $($key:ident: $read:ident),* $(,)? }) => {
        |table| $change {$(
            $key: table.$read(stringify!($key)).and_then(|value| {
                let alone = $change { $key: Some(value), ..$change::default() };
                table.check(stringify!($key), $policy::default().changed(&alone)).and(alone.$key)
            }),
        )*}
    };
}

pub fn account(table: &Table) -> Option<AccountEntry> {
    let (name, id) = (label(table, "account", Label::parse), id(table, "account"));
    // Names are unique in an account, which its line stands for.
    let among = |kind| format!("{kind} in {} {:?}", table.place.line, name);
    let user_quota = table.number("user_quota").and_then(|quota| {
        let quota = i32::try_from(quota).ok().filter(|quota| *quota > 0);
        table.check("user_quota", quota.ok_or_else(|| Error::invalid("user_quota", "must be from 1 to 2147483647")))
    });
    let external_type = table.text("external_type");
    let password_policy = table.table(
        "password_policy",
        policy_change!(
            PasswordPolicy,
            PasswordPolicyChange {
                minimum_password_length: number,
                password_char_combination: number,
                maximum_consecutive_identical_chars: number,
                number_of_recent_passwords_disallowed: number,
                minimum_password_age: number,
                password_validity_period: number,
                password_not_username_or_invert: flag,
            }
        ),
    );
    let login_policy = table.table(
        "login_policy",
        policy_change!(
            LoginPolicy,
            LoginPolicyChange {
                login_failed_times: number,
                period_with_login_failures: number,
                lockout_duration: number,
                account_validity_period: number,
                session_timeout: number,
                show_recent_login_info: flag,
                custom_info_for_login: text,
            }
        ),
    );
    let address_lists = [("api_acl", Channel::Api), ("console_acl", Channel::Console)].into_iter();
    Some(AccountEntry {
        address_lists: address_lists.filter_map(|(key, channel)| Some((channel, address_list(table, key)?))).collect(),
        projects: table.tables("projects", |table| project(table, &among("project"))),
        policies: table.tables("policies", |table| policy(table, &among("policy"))),
        groups: table.tables("groups", |table| group(table, &among("group"))),
        users: table.tables("users", |table| user(table, &among("user"))),
        agencies: table.tables("agencies", |table| agency(table, &among("agency"))),
        mappings: table.tables("mappings", |table| federation::mapping(table, &among("mapping"))),
        providers: table.tables("identity_providers", federation::provider),
        password_policy: password_policy.unwrap_or_default(),
        login_policy: login_policy.unwrap_or_default(),
        place: table.place.clone(),
        name: name?,
        id,
        user_quota,
        external_type,
    })
}

/// Each text is an address, and perhaps a space and a description.
fn address_list(table: &Table, key: &'static str) -> Option<AddressList> {
    let entry = |(_, text): (usize, String)| {
        let (address, description) = text.split_once(' ').unwrap_or((&text, ""));
        table.check(key, AddressEntry::parse(None, address.to_owned(), description.trim().to_owned(), [key; 2]))
    };
    let entries: Vec<_> = table.texts(key).into_iter().map(entry).collect();
    let entries = entries.into_iter().collect::<Option<_>>().filter(|_| table.has(key))?;
    table.check(key, AddressList::new(key, entries))
}

fn project(table: &Table, among: &str) -> Option<ProjectEntry> {
    let (name, id, description) = (label(table, among, Label::parse), id(table, among), description(table));
    let tags = table.texts("tags").into_iter().map(|(_, tag)| tag).collect();
    let tags = table.check("tags", Tags::parse(tags)).filter(|_| table.has("tags"));
    Some(ProjectEntry { place: table.place.clone(), name: name?, id, description, tags })
}

fn policy(table: &Table, among: &str) -> Option<PolicyEntry> {
    table.require(&["document"]);
    let (name, id, description) = (label(table, among, Label::parse), id(table, among), description(table));
    let display_mode = table.parsed("type", |text| DisplayMode::parse(&text));
    let document = table.parsed("document", |text| Policy::parse(json::parse(&text, "policy")?));
    Some(PolicyEntry { place: table.place.clone(), name: name?, id, display_mode, description, document })
}

fn group(table: &Table, among: &str) -> Option<GroupEntry> {
    let (name, id, description) = (label(table, among, Label::parse_group), id(table, among), description(table));
    let grants = table.tables("grants", grant);
    Some(GroupEntry { place: table.place.clone(), name: name?, id, description, grants })
}

fn agency(table: &Table, among: &str) -> Option<AgencyEntry> {
    table.require(&["trust_domain_name"]);
    let (name, id) = (label(table, among, |_, text| Agency::parse_name(text)), id(table, among));
    let (trusted, description) = (table.text("trust_domain_name"), description(table));
    let (duration, grants) = (table.parsed("duration", |text| Duration::parse(&text)), table.tables("grants", grant));
    Some(AgencyEntry {
        place: table.place.clone(),
        name: name?,
        id,
        trust_domain_name: trusted?,
        description,
        duration,
        grants,
    })
}

fn grant(table: &Table) -> Option<GrantEntry> {
    table.require(&["role"]);
    let (role, project) = (table.text("role"), table.text("project"));
    let all_projects = table.flag("all_projects").unwrap_or_default();
    if all_projects && project.is_some() {
        table.refuse(Error::invalid("all_projects", "does not go with project"));
    }
    Some(GrantEntry { place: table.place.clone(), role: role?, project, all_projects })
}

fn user(table: &Table, among: &str) -> Option<UserEntry> {
    table.require(&["name"]);
    let name = table.parsed("name", UserName::parse);
    let name = name.filter(|name| table.claim("name", format!("{among}: {}", name.key())).is_some());
    // A login may give the id alone, so no two accounts share one.
    let (id, is_owner) = (id(table, "user"), table.flag("owner"));
    let change = UserChange {
        name: name.clone(),
        password: table.secret("password").map(Into::into),
        email: table.parsed("email", Email::parse),
        phone: pair(table, ["areacode", "phone"], Phone::parse_change),
        external_id: pair(table, ["xuser_type", "xuser_id"], ExternalId::parse_change),
        description: table.parsed("description", Description::parse_for_user),
        default_project: table.parsed("default_project_id", DefaultProject::parse),
        enabled: table.flag("enabled"),
        must_change_password: table.flag("pwd_status"),
        access_mode: table.parsed("access_mode", |text| AccessMode::parse(&text)),
    };
    let (groups, access_keys) = (table.texts("groups"), table.tables("access_keys", access_key));
    let totp_secret = table.secret("totp_secret");
    Some(UserEntry { place: table.place.clone(), name: name?, id, is_owner, change, groups, access_keys, totp_secret })
}

fn access_key(table: &Table) -> Option<KeyEntry> {
    table.require(&["access", "secret"]);
    let check = |key, text: &str, least, is_allowed: fn(&u8) -> bool, kind| {
        let fits = (least..=128).contains(&text.len()) && text.as_bytes().iter().all(is_allowed);
        let refusal = || Error::invalid(key, format!("must be {least} to 128 {kind}"));
        table.check(key, fits.then_some(()).ok_or_else(refusal)).is_some()
    };
    let access = table.text("access");
    let access = access.filter(|text| check("access", text, 8, u8::is_ascii_alphanumeric, "ASCII letters and digits"));
    let access = access.filter(|access| table.claim("access", format!("access key {access}")).is_some());
    let secret = table.secret("secret").filter(|secret| {
        check("secret", secret.expose_secret(), 16, u8::is_ascii_graphic, "ASCII characters, with no space")
    });
    let description = description(table);
    Some(KeyEntry { place: table.place.clone(), access: access?, secret: secret?, description })
}

/// `among` names the entries of which no two may have the same one.
fn label(table: &Table, among: &str, parse: fn(&str, String) -> Result<Label>) -> Option<Label> {
    table.require(&["name"]);
    let name = table.parsed("name", |text| parse("name", text))?;
    table.claim("name", format!("{among}: {}", name.key())).map(|()| name)
}

fn id(table: &Table, among: &str) -> Option<Uuid> {
    let id = table.parsed("id", |text| {
        let id = text.parse().ok().map(|UserId(id)| id).filter(|id| !id.is_nil());
        id.ok_or_else(|| Error::invalid("id", "must be 32 lower-case hex digits, not all of them 0"))
    })?;
    table.claim("id", format!("id of {among}: {id}")).map(|()| id)
}

fn description(table: &Table) -> Option<Description> {
    table.parsed("description", |text| Description::parse("description", text))
}

/// Two keys that are set together.
fn pair<T>(
    table: &Table,
    [one, other]: [&'static str; 2],
    parse: fn(Option<String>, Option<String>) -> Result<Option<T>>,
) -> Option<T> {
    let texts = (table.text(one), table.text(other));
    let are_readable = (texts.0.is_some(), texts.1.is_some()) == (table.has(one), table.has(other));
    are_readable.then(|| parse(texts.0, texts.1))?.map_err(|error| table.refuse(error)).ok()?
}
