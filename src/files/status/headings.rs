//! The headings of columns that switch users off, or may.

use super::{Doubt, Switch, lists};
use crate::files::mapping::{Meaning, simplify};

const POSITIVE: &str = "enabled enable active activated allowed canlogin cansignin allowlogin allowsignin employed \
    stillhere stillemployed stillactive \
    aktiv aktiviert freigeschaltet entsperrt actif activee activo activa activado activada habilitado habilitada \
    attivo abilitato actief ativo 启用";
const NEGATIVE: &str = "disabled disable inactive deactivated deactive suspended suspend blocked block blockcredential \
    locked lock lockedout nsaccountlock banned deleted softdeleted removed archived terminated expired revoked frozen \
    prohibit prohibited forbidden verwijderd \
    offboarded deprovisioned preserved leaver leftcompany former retired inaktiv deaktiviert gesperrt sperre geloscht \
    archiviert ausgeschieden ausgetreten abgelaufen inactif desactive desactivee suspendu bloque verrouille supprime \
    inactivo inactiva desactivado desactivada deshabilitado deshabilitada suspendido suspendida bloqueado bloqueada \
    eliminado baja disattivato disabilitato sospeso bloccato inactief geblokkeerd uitgeschakeld inativo 停用 禁用";
const EXPIRY: &str = "expires expire expiry expiration expirationtime validuntil validto validthrough notafter \
    notvalidafter activeuntil enddate contractend termination leaving leavedate leavedatetime exitdate departuredate \
    lastday lastworkingday deactivation deletion softdeletion suspension krbprincipalexpiration \
    kerberosprincipalexpiration pwdaccountlockedtime pwdendtime ablauf ablaufdatum gultigbis aktivbis befristetbis \
    austritt austrittsdatum enddatum vertragsende datedexpiration datedefin datedesortie datededepart findecontrat \
    valablejusquau validejusquau caducidad fechadecaducidad fechadeexpiracion fechadevencimiento vencimiento \
    fechadebaja fechabaja fechadefin fechafin validohasta scadenza einddatum geldigtot";
const START: &str = "validfrom notvalidbefore pwdstarttime gultigab validodesde lockeduntil blockeduntil \
    suspendeduntil banneduntil disableduntil lockoutend gesperrtbis";
const STATUS: &str = "status statut situacion stato lifecycle 状态";
const STATE: &str = "state zustand etat estado";

/// Words around those above that change nothing.
const FILLERS: &str = "is has ist est esta account acct user login logon signin access employee employment \
    lifecycle new flag yesno yn janein ouinon truefalse konto benutzer zugang mitarbeiter compte ducompte utilisateur \
    cuenta delacuenta decuenta usuario delusuario";
/// After a negative word, these make it the date from which it holds.
const DATE_WORDS: &str = "at on since date datetime time timestamp am seit le el";

/// Parts of headings that may be about switching off.
const NEGATIVE_STEMS: &str = "disabl deactiv deaktiv desactiv inactiv inaktiv inactif suspen locked lockout blocked \
    sperr bloqu verrouill deshabilit terminat offboard deprovision revoked deleted archived";
const NEGATIVE_WORDS: &str = "lock block ban banned left gone quit resigned departed dismissed dormant closed \
    frozen hold paused barred deny denied prohibited forbidden restricted obsolete off baja parti sorti";
const EXPIRY_STEMS: &str = "expir ablauf austritt caduc";
const EXPIRY_WORDS: &str = "end ends ended until till exit leaving departure bis ende fin hasta sortie";
const STATUS_STEMS: &str = "status statut zustand accountcontrol acctflags accountflags userflags";
const POSITIVE_WORDS: &str = "access valid current approved permitted authorized authorised live zugang acces acceso";

/// What else can be on or off, or expire. A heading with one of these words switches no user off.
const OTHER_SUBJECTS: &str = "mfa 2fa 2sv tfa otp totp factor twofactor multifactor 2step step authenticator webauthn \
    passkey smartcard password passwords pwd pw passwort kennwort passe contrasena email mail mailbox phone sms voice \
    voicemail newsletter notification notifications alerts marketing consent subscription sync synced license licence \
    licenses lizenz vpn wifi calendar chat forwarding archiving backup api key token cert certificate badge card \
    parking passport visa permit marital civil familienstand matrimonial disability veteran tax payment billing \
    training course probation trial project projects order ticket tickets task tasks invitation invite verification \
    sudo superuser device devices screen theme mode beta feature days count attempts ignore options items links href \
    shadowinactive encryption litigation imap pop owa activesync mapi ews";
/// These say the same of `Admin access`, but not of `Disabled by admin`.
const LESSER_SUBJECTS: &str = "admin manager external legal review last office remote sso saml directory province \
    birth united front back shift week year uid changed updated modified";

/// `simple` is the simplified `heading`.
pub fn meaning(heading: &str, simple: &str) -> Meaning {
    // Longer text is a title or a sentence, and the search below would take long.
    let known = if simple.len() <= 64 { known_among_fillers(simple, 4) } else { None };
    known.unwrap_or_else(|| doubt(heading, simple).map_or(Meaning::Unused, Meaning::Doubtful))
}

fn known_among_fillers(text: &str, most_fillers: u8) -> Option<Meaning> {
    known(text).or_else(|| {
        let rest = most_fillers.checked_sub(1)?;
        let cores = FILLERS.split(' ').flat_map(|filler| [text.strip_prefix(filler), text.strip_suffix(filler)]);
        // No address has an `account state`.
        let found = cores.flatten().find_map(|core| known_among_fillers(core, rest))?;
        Some(if found == Meaning::State { Meaning::Status } else { found })
    })
}

fn known(text: &str) -> Option<Meaning> {
    let is_dated = |list| {
        let after = DATE_WORDS.split(' ').map(|word| text.strip_suffix(word));
        after.chain([text.strip_prefix("date"), text.strip_prefix("dateof")]).flatten().any(|it| lists(list, it))
    };
    let negated = ["not", "un", "nicht", "non", "no"].iter().filter_map(|word| text.strip_prefix(word));
    Some(Meaning::Switch(match text {
        "useraccountcontrol" | "uac" | "msdsuseraccountcontrolcomputed" | "msexchuseraccountcontrol" => {
            Switch::UserAccountControl
        }
        "shadowexpire" => Switch::ShadowExpire,
        "sambaacctflags" => Switch::SambaFlags,
        // Active Directory keeps it after the lockout has ended.
        "lockouttime" => return Some(Meaning::Doubtful(Doubt::IfTrue)),
        _ if lists(POSITIVE, text) => Switch::Enabled,
        _ if lists(NEGATIVE, text) || negated.clone().any(|rest| lists(POSITIVE, rest)) => Switch::Disabled,
        _ if negated.clone().any(|rest| lists(NEGATIVE, rest)) => Switch::Enabled,
        _ if lists(EXPIRY, text) || is_dated(EXPIRY) || is_dated(NEGATIVE) => Switch::ExpiresAt,
        _ if lists(START, text) => Switch::StartsAt,
        _ if lists(STATUS, text) => return Some(Meaning::Status),
        _ if lists(STATE, text) => return Some(Meaning::State),
        _ => return None,
    }))
}

fn doubt(heading: &str, simple: &str) -> Option<Doubt> {
    let words = words(heading);
    let has_word = |list| words.iter().any(|word| lists(list, word));
    let has_stem = |list: &str| list.split(' ').any(|stem| simple.contains(stem));
    // A locked password is how Unix switches a user off.
    if lists("passwordlocked pwdlocked", simple) {
        return Some(Doubt::IfTrue);
    }
    let is_long_subject = |subject: &str| subject.len() > 7 && simple.contains(subject);
    let is_about_another = has_word(OTHER_SUBJECTS) || OTHER_SUBJECTS.split(' ').any(is_long_subject);
    let gives_a_cause = has_word("by for due because reason wegen durch par por");
    let is_negative = has_negative_stem(simple);
    if (is_about_another && !(is_negative && gives_a_cause)) || (has_word(LESSER_SUBJECTS) && !is_negative) {
        return None;
    }
    let is_positive = has_stem("enabled") || has_word(POSITIVE) || has_word(POSITIVE_WORDS) || has_word(STATE);
    let is_negated = has_word("not no never non nicht kein unlocked unblocked");
    Some(if is_negated && (is_negative || is_positive) {
        Doubt::Always
    } else if has_stem(EXPIRY_STEMS) || has_word(EXPIRY_WORDS) {
        Doubt::IfPast
    } else if is_negative || has_word(NEGATIVE_WORDS) || has_word(NEGATIVE) || simple == "nologin" {
        Doubt::IfTrue
    } else if has_stem(STATUS_STEMS) || simple == "flags" {
        Doubt::UnlessActive
    } else if is_positive || lists("account konto compte cuenta", simple) {
        Doubt::IfFalse
    } else {
        Doubt::IfSaidSo
    })
}

pub fn has_negative_stem(text: &str) -> bool {
    NEGATIVE_STEMS.split(' ').any(|stem| text.contains(stem))
}

/// Parted at punctuation, and where the case changes as in `isMFAEnabled`.
fn words(heading: &str) -> Vec<String> {
    let letters: Vec<char> = heading.chars().collect();
    let mut spaced = String::new();
    for (at, &letter) in letters.iter().enumerate() {
        let before = at.checked_sub(1).map_or(' ', |before| letters[before]);
        let starts_word = before.is_lowercase() || letters.get(at + 1).is_some_and(|next| next.is_lowercase());
        spaced.extend((letter.is_uppercase() && starts_word).then_some(' '));
        spaced.push(letter);
    }
    spaced.split(|c: char| !c.is_alphanumeric()).map(simplify).filter(|word| !word.is_empty()).collect()
}
