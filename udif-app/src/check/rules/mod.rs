//! The table of rules. To add one, write a function and give it a row.

mod framework;
mod links;
mod modes;
mod sealed_items;
mod signatures;
mod signers;
mod strict;
mod structure;
mod teams;

use udif_core::Result;

pub(super) use self::signatures::{Judged, judge_loose_file};
pub(super) use self::signers::judge_stapled_ticket;
use super::finding::{Findings, Integrity};
use super::survey::Survey;

/// A rule, by what it is applied to. A `usize` is the number of a bundle in the model.
pub(super) enum Rule {
    /// Each bundle, the inner ones first.
    Bundle(fn(&Survey, usize, &mut Findings)),
    /// The same, for a rule that decides whether the bundle's signature holds.
    Signature(fn(&Survey, usize, &Judged, &mut Findings) -> Result<Integrity>),
    /// Each bundle that lies in no other, with everything in it.
    Outermost(fn(&Survey, usize, &mut Findings)),
    /// The tree as a whole.
    Tree(fn(&Survey, &mut Findings) -> Result<()>),
}

pub(super) const RULES: &[Rule] = &[
    Rule::Bundle(structure::judge),
    Rule::Signature(signatures::judge_bundle),
    Rule::Signature(framework::judge),
    Rule::Signature(sealed_items::judge),
    Rule::Bundle(strict::judge),
    Rule::Bundle(signers::judge),
    Rule::Outermost(modes::judge),
    Rule::Outermost(strict::judge_apple_double),
    Rule::Outermost(teams::judge_libraries),
    Rule::Outermost(teams::judge_one_team),
    Rule::Outermost(structure::judge_minimum_system),
    Rule::Tree(links::judge),
];
