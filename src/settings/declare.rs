//! How a declaration becomes a setting: its type says how it is read and which keys it takes.

use std::{collections::BTreeMap, path::PathBuf};

use anyhow::{Context, Result, anyhow, ensure};
use secrecy::{ExposeSecret, SecretString};

use super::{
    files,
    given::{Entry, Given},
    key::Key,
    values::Value,
};

pub(super) trait Setting: Sized {
    /// `None` if it is not set. No error quotes a value, since any of them may be a misplaced secret.
    fn read(given: &Given, key: &Key) -> Result<Option<Self>>;

    /// The keys that it takes when it is declared at `key`.
    fn declared_keys(key: Key) -> Vec<Key> {
        vec![key]
    }
}

/// Declares a section, as `key: Type = default`. An `Option`, a map of named sections and an inner section need no
/// default; any other key without one must be set. A `SecretString` gets a twin that ends in `_file`.
macro_rules! section {
    ($name:ident { $($(#[$doc:meta])* $field:ident: $kind:ty $(= $default:expr)?),* $(,)? }) => {
        #[derive(Debug)]
        pub struct $name {
            $($(#[$doc])* pub(crate) $field: $kind,)*
        }

        impl $crate::settings::declare::Setting for $name {
            fn read(
                given: &$crate::settings::given::Given,
                section: &$crate::settings::key::Key,
            ) -> anyhow::Result<Option<Self>> {
                Ok(Some(Self {
                    $($field: {
                        let key = section.field(stringify!($field));
                        let value = <$kind>::read(given, &key)?$(.or_else(|| Some($default)))?;
                        value.ok_or_else(|| anyhow::anyhow!("{key} must be set"))?
                    },)*
                }))
            }

            fn declared_keys(section: $crate::settings::key::Key) -> Vec<$crate::settings::key::Key> {
                [$(<$kind>::declared_keys(section.field(stringify!($field)))),*].concat()
            }
        }
    };
}
pub(super) use section;

impl<T: Value> Setting for T {
    fn read(given: &Given, key: &Key) -> Result<Option<Self>> {
        given.get(key).map(parse).transpose()
    }
}

fn parse<T: Value>(entry: &Entry) -> Result<T> {
    let value = entry.value.clone().try_deserialize().ok().filter(T::is_valid);
    value.ok_or_else(|| anyhow!("{entry} must be {}", T::EXPECTED))
}

impl<T: Setting> Setting for Option<T> {
    fn read(given: &Given, key: &Key) -> Result<Option<Self>> {
        T::read(given, key).map(Some)
    }

    fn declared_keys(key: Key) -> Vec<Key> {
        T::declared_keys(key)
    }
}

/// Sections that the operator names, such as `services.NAME`.
impl<T: Setting> Setting for BTreeMap<String, T> {
    fn read(given: &Given, key: &Key) -> Result<Option<Self>> {
        let mut sections = Self::new();
        for name in given.names_under(key) {
            sections.extend(T::read(given, &key.child(name))?.map(|section| (name.to_owned(), section)));
        }
        Ok(Some(sections))
    }

    fn declared_keys(key: Key) -> Vec<Key> {
        T::declared_keys(key.child(Key::ANY_NAME))
    }
}

impl Setting for SecretString {
    fn read(given: &Given, key: &Key) -> Result<Option<Self>> {
        let written = |entry| parse::<String>(entry).map(Self::from);
        let in_file = |entry| {
            let path: PathBuf = parse(entry)?;
            let text = files::read(&path).with_context(|| format!("cannot read {} ({entry})", files::name(&path)))?;
            anyhow::Ok(Self::from(text.trim_end_matches(['\r', '\n'])))
        };
        let secret = match (given.get(key), given.get(&key.file_twin())) {
            (None, None) => return Ok(None),
            (Some(plain), Some(twin)) if plain.origin == twin.origin => {
                let (one, other) = (written(plain)?, in_file(twin)?);
                ensure!(one.expose_secret() == other.expose_secret(), "{plain} and {twin} differ; set only one");
                one
            }
            (Some(plain), Some(twin)) if plain.origin > twin.origin => written(plain)?,
            (Some(plain), None) => written(plain)?,
            (_, Some(twin)) => in_file(twin)?,
        };
        Ok(Some(secret))
    }

    fn declared_keys(key: Key) -> Vec<Key> {
        let twin = key.file_twin();
        vec![key, twin]
    }
}

/// Where the settings came from. It takes no key, and does not print, since variables hold secrets.
#[derive(Default)]
pub struct Sources {
    pub(super) file: Option<PathBuf>,
    pub(super) environment: Vec<(String, String)>,
}

impl std::fmt::Debug for Sources {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Sources").field("file", &self.file).finish_non_exhaustive()
    }
}

impl Setting for Sources {
    fn read(_: &Given, _: &Key) -> Result<Option<Self>> {
        Ok(Some(Self::default()))
    }

    fn declared_keys(_: Key) -> Vec<Key> {
        Vec::new()
    }
}
