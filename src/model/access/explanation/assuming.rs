//! Assuming an agency, which alone among the actions can be allowed or denied for some resources only.

use super::{Reason, Statement};
use crate::model::access::{
    grants::Scope,
    policy::{Bearing, Effect},
};

/// `reason` is that of the verdict for no agency in particular, in which a Deny that names some counts in full.
pub(super) fn refine(reason: Reason, statements: &[Statement]) -> Reason {
    let held = || statements.iter().filter(|it| it.role.holds_in(Scope::Account));
    let goes_by_agency = |it: &Statement| it.clause.names_agencies() && it.finding.bearing == Bearing::Undecidable;
    let is_always_denied =
        held().any(|it| it.finding.effect == Effect::Deny && it.finding.counts && !goes_by_agency(it));
    let may_be_allowed =
        held().any(|it| it.finding.effect == Effect::Allow && (it.finding.counts || goes_by_agency(it)));
    match reason {
        Reason::Denied | Reason::NotAllowed if !is_always_denied => {
            if may_be_allowed {
                Reason::DependsOnAgency
            } else {
                Reason::NotAllowed
            }
        }
        reason => reason,
    }
}
