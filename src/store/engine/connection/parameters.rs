//! libpq's connection parameters, from a URL and then from the `PG*` variables.
//!
//! No error quotes a value: with one character unescaped, any part of the URL may be part of the password.

use std::{collections::BTreeMap, fmt};

use anyhow::{Context, Result, bail, ensure};
use percent_encoding::percent_decode_str;

const FORM: &str = "database.url must look like postgres://user:password@host:5432/database";
const ESCAPES: &str = "in a user name or password, write % as %25, @ as %40, / as %2F, ? as %3F, & as %26 and = as %3D";

/// Each parameter that iamd follows, with its variable.
const FOLLOWED: [(&str, &str); 12] = [
    ("application_name", "PGAPPNAME"),
    ("dbname", "PGDATABASE"),
    ("host", "PGHOST"),
    ("hostaddr", "PGHOSTADDR"),
    ("options", "PGOPTIONS"),
    ("password", "PGPASSWORD"),
    ("port", "PGPORT"),
    ("sslcert", "PGSSLCERT"),
    ("sslkey", "PGSSLKEY"),
    ("sslmode", "PGSSLMODE"),
    ("sslrootcert", "PGSSLROOTCERT"),
    ("user", "PGUSER"),
];

/// Those with which libpq may refuse a server that iamd would accept: the parameter, its variable, the values
/// that ask for nothing more than iamd does, and what to do instead.
const NOT_FOLLOWED: [(&str, &str, &[&str], &str); 13] = [
    ("channel_binding", "PGCHANNELBINDING", &["disable", "prefer"], VERIFY),
    ("gssencmode", "PGGSSENCMODE", &["disable", "prefer"], VERIFY),
    ("require_auth", "PGREQUIREAUTH", &[], VERIFY),
    ("requirepeer", "PGREQUIREPEER", &[], "keep the socket in a folder that only the server can write to"),
    ("requiressl", "PGREQUIRESSL", &["0"], "use sslmode=require"),
    ("service", "PGSERVICE", &[], "write the service's parameters into database.url"),
    ("ssl_max_protocol_version", "PGSSLMAXPROTOCOLVERSION", &["TLSv1.3"], ON_THE_SERVER),
    ("ssl_min_protocol_version", "PGSSLMINPROTOCOLVERSION", &["TLSv1", "TLSv1.1", "TLSv1.2"], ON_THE_SERVER),
    ("sslcertmode", "PGSSLCERTMODE", &["allow"], "ask for a client certificate in pg_hba.conf"),
    ("sslcrl", "PGSSLCRL", &[], NEW_AUTHORITY),
    ("sslcrldir", "PGSSLCRLDIR", &[], NEW_AUTHORITY),
    ("sslnegotiation", "PGSSLNEGOTIATION", &["postgres"], "use sslmode=require"),
    ("target_session_attrs", "PGTARGETSESSIONATTRS", &["any", "primary", "read-write"], "name the primary"),
];
const VERIFY: &str = "use sslmode=verify-full to be sure of the server";
const ON_THE_SERVER: &str = "set it on the server";
pub const NEW_AUTHORITY: &str = "trust only an authority that has revoked no certificate";

pub struct Parameters(BTreeMap<&'static str, Parameter>);

/// Prints as its name and where it was set.
pub struct Parameter {
    key: &'static str,
    variable: Option<&'static str>,
    pub value: String,
}

impl fmt::Display for Parameter {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        write!(formatter, "{} in {}", self.key, self.variable.unwrap_or("database.url"))
    }
}

impl Parameters {
    pub fn read(url: &str, environment: impl Fn(&str) -> Option<String>) -> Result<Self> {
        let mut parameters = Self(BTreeMap::new());
        parameters.read_url(url.trim())?;
        for (key, variable) in known() {
            if let Some(value) = environment(variable) {
                parameters.0.entry(key).or_insert(Parameter { key, variable: Some(variable), value });
            }
        }
        parameters.check()?;
        Ok(parameters)
    }

    /// To libpq, an empty value hides the variable and asks for the default.
    pub fn get(&self, key: &str) -> Option<&Parameter> {
        self.0.get(key).filter(|parameter| !parameter.value.is_empty() || key == "sslmode")
    }

    pub fn written_in_url(&self) -> impl Iterator<Item = (&str, &str)> {
        let written = self.0.values().filter(|parameter| parameter.variable.is_none() && !parameter.value.is_empty());
        written.map(|parameter| (parameter.key, parameter.value.as_str()))
    }

    /// libpq's grammar, in which `#` and `+` are plain characters and a password may hold `?`.
    fn read_url(&mut self, url: &str) -> Result<()> {
        let rest = url.strip_prefix("postgres://").or_else(|| url.strip_prefix("postgresql://")).context(FORM)?;
        let (credentials, rest) = rest.split_once('@').filter(|(start, _)| !start.contains('/')).unwrap_or(("", rest));
        let (place, query) = rest.split_once('?').unwrap_or((rest, ""));
        let swallows_query = known().any(|(key, _)| credentials.contains(&format!("?{key}=")));
        ensure!(!place.contains('@') && !swallows_query, "database.url has an @ out of place; {ESCAPES}");

        let (user, password) = credentials.split_once(':').unwrap_or((credentials, ""));
        let (address, dbname) = place.split_once('/').unwrap_or((place, ""));
        let (host, port) = match address.strip_prefix('[') {
            _ if address.contains(',') => (address, ""),
            Some(bracketed) => {
                bracketed.split_once("]:").or(bracketed.strip_suffix(']').zip(Some(""))).context(FORM)?
            }
            None => address.split_once(':').unwrap_or((address, "")),
        };
        for (key, value) in [("user", user), ("password", password), ("host", host), ("port", port), ("dbname", dbname)]
        {
            if !value.is_empty() {
                self.set(key, value)?;
            }
        }
        self.read_query(query)
    }

    fn read_query(&mut self, query: &str) -> Result<()> {
        let mut may_be_password = query.contains('@');
        for pair in query.split_terminator('&') {
            let pair =
                pair.split_once('=').with_context(|| format!("database.url has a parameter with no =; {ESCAPES}"))?;
            let (name, value) = if pair == ("ssl", "true") { ("sslmode", "require") } else { pair };
            let Some((key, _)) = known().find(|(key, _)| *key == name) else {
                let is_a_name = !may_be_password && name.chars().all(|c| c.is_ascii_alphabetic() || "_-".contains(c));
                ensure!(is_a_name, "database.url has a parameter that iamd does not know; {ESCAPES}");
                let followed = FOLLOWED.map(|(key, _)| key).join(", ");
                bail!("database.url has the parameter {name}; remove it, as iamd knows only {followed}");
            };
            ensure!(
                !value.contains('='),
                "{key} in database.url has a second =; write it as %3D, and & between parameters"
            );
            may_be_password |= key == "password";
            self.set(key, value)?;
        }
        Ok(())
    }

    fn set(&mut self, key: &'static str, escaped: &str) -> Result<()> {
        let is_escape = |rest: &str| rest.get(..2).is_some_and(|hex| hex != "00" && hex::decode(hex).is_ok());
        let value =
            percent_decode_str(escaped).decode_utf8().ok().filter(|_| escaped.split('%').skip(1).all(is_escape));
        let value =
            value.with_context(|| format!("{key} in database.url has a wrong percent escape; write % as %25"))?;
        // The server would repeat it in its refusal.
        let holds_password = key != "password" && value.to_lowercase().contains("password=");
        ensure!(
            !holds_password,
            "{key} in database.url runs into the password; parameters follow ? and are joined by &"
        );
        self.0.insert(key, Parameter { key, variable: None, value: value.into_owned() });
        Ok(())
    }

    fn check(&self) -> Result<()> {
        for (key, _, harmless, instead) in NOT_FOLLOWED {
            if let Some(parameter) = self.get(key).filter(|parameter| !harmless.contains(&parameter.value.as_str())) {
                bail!("iamd cannot follow {parameter}; remove it, and {instead}");
            }
        }
        if let Some(host) = self.get("host") {
            ensure!(!host.value.contains(','), "{host} is a list; iamd takes one name, which must lead to the primary");
            let is_name = host.value.chars().all(|c| c.is_alphanumeric() || ".-_:%".contains(c));
            ensure!(is_name || host.value.starts_with('/'), "{host} must be a name, an address or a folder; {ESCAPES}");
        }
        if let Some(port) = self.get("port") {
            let is_port = port.value.parse::<std::num::NonZeroU16>().is_ok();
            ensure!(is_port, "{port} must be one number from 1 to 65535; {ESCAPES}");
        }
        if let Some(address) = self.get("hostaddr") {
            ensure!(address.value.parse::<std::net::IpAddr>().is_ok(), "{address} must be one IP address");
        }
        Ok(())
    }
}

fn known() -> impl Iterator<Item = (&'static str, &'static str)> {
    FOLLOWED.into_iter().chain(NOT_FOLLOWED.map(|(key, variable, ..)| (key, variable)))
}
