//! The table of rules. To add one, write a function and give it a row.

mod electron;
mod entitlements;
mod framework;
mod info_plist;
mod libraries;
mod links;
mod modes;
mod notary;
mod processors;
mod sandbox;
mod scripts;
mod sealed_items;
mod signatures;
mod signers;
mod strict;
mod structure;
mod teams;
mod versions;

use udif_core::Result;

pub(super) use self::signatures::{Judged, judge_loose_file};
pub(super) use self::signers::judge_stapled_ticket;
pub(super) use self::teams::judge_team;
use super::finding::{Findings, Integrity};
use super::survey::Survey;
use crate::model::bundle::Bundle;
use crate::model::inventory::Id;

/// A rule, by what it is applied to. A `usize` is the number of a bundle in the model.
pub(super) enum Rule {
    /// Each Mach-O file.
    File(fn(&Survey, Id, &mut Findings)),
    /// Each bundle, the inner ones first.
    Bundle(fn(&Survey, usize, &mut Findings)),
    /// The same, for a rule that decides whether the bundle's signature holds.
    Signature(fn(&Survey, usize, &Judged, &mut Findings) -> Result<Integrity>),
    /// Each bundle that lies in no other, with everything in it.
    Outermost(fn(&Survey, usize, &mut Findings)),
    /// Each of those that is an application.
    App(fn(&Survey, &Bundle, &mut Findings) -> Result<()>),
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
    Rule::Bundle(info_plist::judge),
    Rule::Bundle(sandbox::judge_extension),
    Rule::Outermost(modes::judge),
    Rule::Outermost(strict::judge_apple_double),
    Rule::Outermost(teams::judge_one_team),
    Rule::App(teams::judge_plug_ins),
    Rule::App(info_plist::judge_app),
    Rule::App(processors::judge),
    Rule::App(processors::judge_rosetta),
    Rule::App(versions::judge_code),
    Rule::App(versions::judge_image),
    Rule::App(scripts::judge),
    Rule::App(sandbox::judge_helpers),
    Rule::App(electron::judge_helpers),
    Rule::App(electron::judge_archives),
    Rule::App(electron::judge_jit),
    Rule::App(notary::judge_run_paths),
    Rule::File(libraries::judge_load_commands),
    Rule::File(entitlements::judge_form),
    Rule::File(notary::judge_sdk),
    Rule::Tree(libraries::judge),
    Rule::Tree(entitlements::judge_grants),
    Rule::Tree(notary::judge_archives),
    Rule::Tree(links::judge),
    Rule::Tree(links::judge_applications),
];
