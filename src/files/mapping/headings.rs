//! What a heading says about its column, before any value is seen.

use unicode_normalization::UnicodeNormalization;

use super::Column;
use crate::files::status::{self, Doubt, Switch, lists};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Meaning {
    Value(Column, Rank),
    Switch(Switch),
    /// Words such as `active` and `suspended`, unless it is another kind of status.
    Status,
    /// A status, or part of an address.
    State,
    /// It may say that a user is switched off.
    Doubtful(Doubt),
    Unused,
}

/// Of several columns for one field, the first in this order is read.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Rank {
    /// Better than the field's own name, as a mobile number is for `phone`.
    Preferred,
    Plain,
    /// Another system's or another language's word.
    Foreign,
    /// It will do if there is nothing better.
    Substitute,
    /// It may well mean something else, as `Name` does next to `Username`.
    Vague,
}

const HEADINGS: &[(Column, Rank, &str)] = &[
    (Column::Id, Rank::Plain, "id userid uuid"),
    (Column::Name, Rank::Plain, "username login loginname iamusername"),
    (
        Column::Name,
        Rank::Foreign,
        "samaccountname uid userlogin loginid logonname userlogonname signinname cognitousername benutzername \
         nutzername anmeldename benutzerkennung identifiant nomdutilisateur nomutilisateur nombredeusuario \
         nombreusuario nomeutente gebruikersnaam nomedeusuario",
    ),
    (Column::Name, Rank::Substitute, "userprincipalname upn preferredusername"),
    (Column::Name, Rank::Vague, "name user accountname benutzer kennung utilisateur usuario utente gebruiker"),
    (
        Column::Email,
        Rank::Plain,
        "email emailaddress mail mailaddress workemail workemailaddress businessemail primaryemail",
    ),
    (
        Column::Email,
        Rank::Foreign,
        "emails useremail primaryemailaddress primarysmtpaddress emailadresse mailadresse emailadres courriel \
         adresseemail adressemail adresseelectronique correo correoelectronico direcciondecorreo indirizzoemail",
    ),
    (
        Column::Areacode,
        Rank::Plain,
        "areacode countrycode callingcode countrycallingcode dialcode dialingcode diallingcode",
    ),
    (Column::Areacode, Rank::Foreign, "landervorwahl landesvorwahl indicatifpays prefijopais"),
    (Column::Phone, Rank::Preferred, "mobile mobilenumber mobileno mobilephone mobilephonenumber cell cellphone"),
    (Column::Phone, Rank::Plain, "phone phonenumber phoneno telephone telephonenumber tel"),
    (
        Column::Phone,
        Rank::Foreign,
        "phonenumbers mobiletelephonenumber handy handynummer mobil mobilnummer mobiltelefon portable \
         telephoneportable movil telefonomovil celular cellulare mobiel",
    ),
    (Column::Phone, Rank::Substitute, "telefon telefonnummer numerodetelephone telefono telefoon telefone"),
    (Column::PwdStatus, Rank::Plain, "pwdstatus mustchangepassword"),
    (Column::PwdStatus, Rank::Foreign, "changepasswordatnextsignin changepasswordatnextlogin requiredactions"),
    (Column::XuserType, Rank::Plain, "xusertype externaltype externalidentitytype"),
    (Column::XuserId, Rank::Plain, "xuserid externalid externalidentityid"),
    (Column::AccessMode, Rank::Plain, "accessmode accesstype"),
    (Column::Description, Rank::Plain, "description"),
    (Column::Description, Rank::Vague, "comment comments note notes remarks"),
    (Column::Description, Rank::Foreign, "beschreibung descripcion descrizione omschrijving"),
    (Column::DefaultProject, Rank::Plain, "defaultprojectid defaultproject"),
    (Column::DefaultProject, Rank::Vague, "project"),
    // authentik's `groups` has ids only.
    (Column::Groups, Rank::Preferred, "groupsobj"),
    (Column::Groups, Rank::Plain, "groups group usergroups usergroup memberof"),
    (
        Column::Groups,
        Rank::Foreign,
        "memberofgroup memberofgroups ismemberof groupnames gruppen gruppe mitgliedvon groupes groupe grupos grupo \
         gruppi groepen",
    ),
    (Column::PasswordHash, Rank::Plain, "passwordhash hashedpassword"),
    (Column::PasswordHash, Rank::Foreign, "credentials"),
    (Column::Password, Rank::Plain, "password initialpassword"),
    (Column::Password, Rank::Foreign, "passwort kennwort motdepasse contrasena wachtwoord"),
];

/// The objects in which identity services keep a user's own fields.
const CONTAINERS: &str = "profile attributes userattributes user traits appmetadata usermetadata";

impl Meaning {
    pub fn of(heading: &str) -> Self {
        let inner = heading.split_once('.').filter(|(outer, _)| lists(CONTAINERS, &simplify(outer)));
        let own = inner.map_or(heading, |(_, inner)| inner);
        let simple = simplify(own);
        match HEADINGS.iter().find(|(.., headings)| lists(headings, &simple)) {
            Some(&(column, rank, _)) if inner.is_none() => Self::Value(column, rank),
            // `user.name` is no vague `name`.
            Some(_) if simplify(heading) == "username" => Self::Value(Column::Name, Rank::Plain),
            Some(&(column, Rank::Preferred, _)) => Self::Value(column, Rank::Foreign),
            Some(&(column, rank, _)) => Self::Value(column, rank.max(Rank::Substitute)),
            None => status::meaning(own, &simple),
        }
    }
}

/// Lower-case letters and digits, without accents, and without the remarks that templates put in headings.
pub fn simplify(heading: &str) -> String {
    let letters = |text: &str| -> String {
        // Accents are not alphanumeric once they stand alone.
        text.nfd().filter(|c| c.is_alphanumeric()).flat_map(char::to_lowercase).collect()
    };
    let is_remark = |rest: &str| {
        let rest = letters(rest);
        ["required", "optional", "readonly", "uploadonly", "mustbe"].iter().any(|word| rest.contains(word))
    };
    let remarked = heading.split_once('[').filter(|(_, rest)| is_remark(rest));
    let simple = letters(remarked.map_or(heading, |(start, _)| start));
    simple.trim_end_matches("optional").trim_end_matches("required").to_owned()
}
