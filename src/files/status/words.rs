//! The words that cells use for yes and no, and for the state of an account.

use std::{collections::HashMap, sync::LazyLock};

use unicode_normalization::UnicodeNormalization;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Word {
    True,
    False,
    /// Yes next to empty cells, but perhaps no next to other marks.
    Tick,
    /// Stands for an empty cell.
    Nothing,
    /// On. In a column such as `Lock` it could be the lock that is on.
    Active,
    /// Not switched off, whatever else is the matter.
    Usable,
    Off,
    /// Off in a status column, and an everyday word elsewhere.
    Gone,
    /// A state of an account that may or may not let its user in.
    Unsettled,
}

/// Without case, accents, spaces and punctuation. A spreadsheet writes TRUE and FALSE in its own language.
const WORDS: [(Word, &str); 9] = [
    (Word::True, "true t yes y on 1 1.0 wahr ja j vrai oui verdadero si vero waar sim verdadeiro tak ✓ ✔ ☑ ✅ 是"),
    (Word::False, "false f no n off 0 0.0 falsch nein faux non falso onwaar nee nao nie ☐ ✗ ✘ ❌ 否"),
    (Word::Tick, "x"),
    (Word::Nothing, "- – — null nil na notset"),
    (
        Word::Active,
        "enabled enable active activated aktiv aktiviert actif activee activo activa activado activada habilitado \
         habilitada attivo attiva abilitato actief ativo ativa 启用",
    ),
    (
        Word::Usable,
        "ok normal open current valid live allowed approved confirmed verified unlocked notlocked unblocked \
         notblocked notsuspended notdisabled entsperrt freigegeben alta provisioned recovery passwordreset \
         passwordexpired pendinguseraction forcechangepassword resetrequired externalprovider employed employee \
         fulltime parttime permanent contractor vollzeit teilzeit 正常",
    ),
    (
        Word::Off,
        "disabled inactive deactivated deactive inactivated notactive notenabled suspended blocked locked lockedout \
         banned deprovisioned terminated offboarded ldapblocked accountdisabled softdeleted inaktiv nichtaktiv \
         deaktiviert gesperrt ausgeschieden ausgetreten stillgelegt inactif desactive desactivee suspendu suspendue \
         bloque bloquee verrouille inactivo inactiva desactivado desactivada deshabilitado deshabilitada \
         inhabilitado suspendido suspendida bloqueado bloqueada inattivo disattivato disabilitato sospeso bloccato \
         inactief geblokkeerd uitgeschakeld inativo desativado 停用 禁用 deleted archived expired revoked leaver \
         resigned retired dismissed departed deceased geloscht archiviert abgelaufen ehemalig supprime supprimee \
         eliminado archivado caducado expirado",
    ),
    (
        Word::Gone,
        "disable removed closed frozen denied left former staged preserved unconfirmed compromised archive expire \
         expiree parti partie sorti sortie baja debaja",
    ),
    (Word::Unsettled, "pending invited initial onhold hold onleave leave paused dormant ruhend enattente pendiente"),
];

static INDEX: LazyLock<HashMap<&str, Word>> =
    LazyLock::new(|| WORDS.iter().flat_map(|(word, list)| list.split(' ').map(|text| (text, *word))).collect());

/// In bytes. Most cells of a large file end here.
const LONGEST: usize = 32;

pub fn word(text: &str) -> Option<Word> {
    if text.len() > LONGEST || text.contains('@') {
        return None;
    }
    if let Some(word) = INDEX.get(text) {
        return Some(*word);
    }
    // `-1` is not `1`.
    if text.contains(|c: char| c.is_ascii_digit()) {
        return None;
    }
    let letters: String = match text.is_ascii() {
        true => text.chars().filter(char::is_ascii_alphabetic).map(|c| c.to_ascii_lowercase()).collect(),
        false => text.nfkd().filter(|c| c.is_alphabetic()).flat_map(char::to_lowercase).collect(),
    };
    // Zitadel writes USER_STATE_ACTIVE. A doubt such as `active?` stays one.
    INDEX.get(letters.trim_start_matches("userstate")).copied().filter(|_| !text.contains(['?', '!', '#']))
}

pub fn flag(text: &str) -> Option<bool> {
    match word(text)? {
        Word::True => Some(true),
        Word::False => Some(false),
        _ => None,
    }
}
