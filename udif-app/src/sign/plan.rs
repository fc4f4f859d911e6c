//! Deciding, from names alone, which bundles get a seal and what each seal lists.

use udif_core::formats::bundle::Form;
use udif_core::formats::signature::seal::{NEVER_SEALED, Rule, SEAL_FILE, SIGNATURE_FOLDER};
use udif_core::support::Context;
use udif_core::{EntryKind, Error, Result};

use super::item::Code;
use super::program::algorithms;
use crate::model::bundle::Bundle;
use crate::model::inventory::Id;
use crate::model::seal_rules::Rules;
use crate::model::software::Model;
use crate::signature::digest::Algorithm;

/// The rules for versions 1 and 2 of a seal.
pub(super) struct RuleSet<'a> {
    pub(super) all: &'a [Vec<Rule>; 2],
    compiled: [Rules<'a>; 2],
}

impl<'a> RuleSet<'a> {
    pub(super) fn compile(all: &'a [Vec<Rule>; 2]) -> Result<Self> {
        Ok(Self { all, compiled: [Rules::compile(&all[0])?, Rules::compile(&all[1])?] })
    }

    /// For each version, the rule by which it lists this path, if it does.
    pub(super) fn find(&self, path: &str) -> [Option<&'a Rule>; 2] {
        self.compiled.each_ref().map(|rules| rules.find(path).filter(|rule| !rule.omits))
    }
}

/// What is to happen to an item.
#[derive(Clone, Copy, Default)]
pub(super) struct Task {
    pub(super) needs_sha1: bool,
    pub(super) needs_sha256: bool,
    /// Whether a seal lists it as code.
    pub(super) is_nested: bool,
    /// Whether strict validation looks at its attributes.
    pub(super) is_sealed: bool,
    /// Whether it is signed with its bundle.
    pub(super) is_main: bool,
    /// Whether it is part of an old signature or ticket.
    pub(super) is_superseded: bool,
    /// Whether it is or lies in a bundle that keeps its signature.
    pub(super) is_untouched: bool,
}

/// A bundle that gets a new seal.
pub(super) struct Sealing<'a> {
    pub(super) bundle: &'a Bundle,
    pub(super) rules: &'a RuleSet<'a>,
    pub(super) has_sha1: bool,
    /// Its files, links and nested bundles, each with its [rules](RuleSet::find). Any folder that
    /// is no nested bundle comes with none.
    pub(super) items: Vec<(Id, [Option<&'a Rule>; 2])>,
}

pub(super) struct Plan<'a> {
    /// For each item.
    pub(super) tasks: Vec<Task>,
    /// Each before those within it.
    pub(super) sealings: Vec<Sealing<'a>>,
    /// The roots of the bundles that keep their signatures, and lie in no other that does.
    pub(super) kept: Vec<(Id, Code)>,
}

impl<'a> Plan<'a> {
    /// `keeps` has, for each bundle, the signature that may stay.
    pub(super) fn new(
        model: &'a Model,
        keeps: Vec<Option<Code>>,
        [flat_rules, other_rules]: &'a [RuleSet<'a>; 2],
    ) -> Result<Self> {
        let inventory = &model.inventory;
        let tasks = vec![Task::default(); inventory.all().len()];
        let mut plan = Self { tasks, sealings: Vec::new(), kept: Vec::new() };
        for bundle in &model.bundles {
            let root = bundle.root;
            if plan.tasks[root].is_untouched || plan.tasks[root].is_superseded {
                continue;
            }
            if let Some(Some(code)) = keeps[model.bundles_at(root)].last() {
                plan.tasks[inventory.subtree(root)]
                    .iter_mut()
                    .for_each(|it| it.is_untouched = true);
                plan.kept.push((root, code.clone()));
            } else if plan.is_to_be_sealed(model, bundle).at(|| inventory.path(root))? {
                let is_flat = bundle.form == Form::Flat
                    && inventory.find(bundle.base, "Resources", EntryKind::Folder).is_none();
                plan.add(model, bundle, if is_flat { flat_rules } else { other_rules })?;
            }
        }
        Ok(plan)
    }

    /// Apps and nested code must be. Other bundles are if they hold code and are in good order;
    /// otherwise they are plain folders.
    fn is_to_be_sealed(&self, model: &Model, bundle: &Bundle) -> Result<bool> {
        let inventory = &model.inventory;
        let is_linked = bundle.executable.is_some_and(|id| {
            bundle.executable_item(inventory) != Some(id)
                || !inventory.subtree(bundle.base).contains(&id)
        });
        let flaw = match &bundle.info {
            None => Some(Error::damaged("the bundle has no Info.plist").with_hint("give it one")),
            Some(_) if is_linked => Some(
                Error::unsupported(
                    "its main executable is a link, which macOS refuses in a signed bundle",
                )
                .with_hint("put the program itself in the link's place"),
            ),
            Some(info) => info.parsed.as_ref().err().map(|error| error.clone().at("Info.plist")),
        };
        let is_outermost = model.is_outermost(bundle);
        let is_required = self.tasks[bundle.root].is_nested || (is_outermost && bundle.is_launched);
        if let Some(flaw) = flaw {
            return if is_required { Err(flaw) } else { Ok(false) };
        }
        let has_code = bundle.executable.is_some_and(|id| !model.slices(id).is_empty());
        // A seal would make a framework that has lost its links ambiguous.
        let current = inventory.child(inventory.parent(bundle.base), "Current");
        let is_whole =
            bundle.form != Form::Versioned || current.is_some_and(|id| inventory.is_link(id));
        Ok(is_required || bundle.seal.is_some() || (is_whole && (has_code || is_outermost)))
    }

    fn add(&mut self, model: &Model, bundle: &'a Bundle, rules: &'a RuleSet<'a>) -> Result<()> {
        let inventory = &model.inventory;
        let slices = bundle.executable.map_or(&[][..], |id| model.slices(id));
        let has_sha1 = algorithms(slices).contains(&Algorithm::Sha1);
        self.tasks[bundle.root].is_sealed = true;
        let mut items = Vec::new();
        let mut ahead = inventory.subtree(bundle.base);
        ahead.next();
        while let Some(id) = ahead.next() {
            let (path, within) = (inventory.path_from(bundle.base, id), inventory.subtree(id));
            if NEVER_SEALED.contains(&path.as_str()) {
                let is_superseded = [SIGNATURE_FOLDER, SEAL_FILE].contains(&path.as_str());
                ahead.start = within.end;
                for task in &mut self.tasks[within] {
                    (task.is_superseded, task.is_untouched) = (is_superseded, !is_superseded);
                }
                continue;
            }
            let task = &mut self.tasks[id];
            if Some(id) == bundle.executable {
                (task.is_main, task.is_sealed) = (true, true);
                continue;
            }
            let [first, second] = rules.find(&path);
            let is_nested = second.is_some_and(|rule| rule.is_nested);
            let found = match inventory.entry(id).kind {
                EntryKind::Folder if is_nested && inventory.name(id).contains('.') => {
                    ahead.start = within.end;
                    task.is_nested = true;
                    [None, second]
                }
                EntryKind::File => {
                    let is_data = second.is_some() && !is_nested;
                    task.needs_sha1 |= first.is_some() || (is_data && has_sha1);
                    task.needs_sha256 |= is_data;
                    task.is_nested |= is_nested;
                    [first, second]
                }
                EntryKind::Link => [None, second],
                _ => [None, None],
            };
            task.is_sealed |= found[1].is_some();
            items.push((id, found));
        }
        self.sealings.push(Sealing { bundle, rules, has_sha1, items });
        Ok(())
    }
}
