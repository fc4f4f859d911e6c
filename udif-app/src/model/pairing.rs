//! Pairing the entries of a seal with the items of its bundle, by name alone.

use udif_core::formats::signature::seal::{NEVER_SEALED, Rule, Seal, Sealed};
use udif_core::{EntryKind, Limits, Result};

use super::bundle::Bundle;
use super::inventory::{Id, Inventory};
use super::seal_rules::Rules;

/// The only rules that strict validation allows to leave items out.
const USUAL_OMISSIONS: [&str; 5] = [
    r"^(.*/)?\.DS_Store$",
    r"^Info\.plist$",
    r"^PkgInfo$",
    r"^Resources/.*\.lproj/locversion.plist$",
    r"^.*\.lproj/locversion.plist$",
];

/// How a bundle's items and its seal's entries correspond.
#[derive(Default)]
pub struct Pairing {
    /// The items that have an entry, in the order of their IDs.
    pub sealed: Vec<(Id, Sealed)>,
    /// The items that should have an entry, and have none.
    pub added: Vec<Id>,
    /// The entries that should have an item, and have none, with their paths from the base.
    pub missing: Vec<(String, Sealed)>,
    /// Why strict validation refuses the seal, if it does.
    pub weakness: Option<&'static str>,
}

impl Pairing {
    /// Walks the bundle as macOS does. `seal` is the content of its seal.
    pub fn new(
        inventory: &Inventory,
        bundle: &Bundle,
        seal: &[u8],
        limits: &Limits,
    ) -> Result<Self> {
        let Seal { version, mut items, rules } = Seal::parse(seal, limits)?;
        let mut pairing = Self { weakness: weakness(version, &rules), ..Self::default() };
        let rules = Rules::compile(&rules)?;
        let executable = bundle.executable_item(inventory).filter(|_| bundle.executable.is_some());
        // Without a readable Info.plist, any program there may be the main one.
        let is_unnamed = bundle.executable.is_none() && bundle.dictionary().is_none();
        let may_be_executable = |id| is_unnamed && inventory.name(inventory.parent(id)) == "MacOS";
        let mut ahead = inventory.subtree(bundle.base);
        ahead.next();
        while let Some(id) = ahead.next() {
            let (path, name) = (inventory.path_from(bundle.base, id), inventory.name(id));
            if NEVER_SEALED.contains(&path.as_str()) || Some(id) == executable {
                ahead.start = inventory.subtree(id).end;
                continue;
            }
            let rule = rules.find(&path);
            match inventory.entry(id).kind {
                // A nested bundle is one item, with a seal of its own.
                EntryKind::Folder
                    if name.contains('.') && rule.is_some_and(|rule| rule.is_nested) =>
                {
                    ahead.start = inventory.subtree(id).end;
                }
                EntryKind::File => {}
                EntryKind::Link if version > 1 => {}
                _ => continue,
            }
            if rule.is_some_and(|rule| !rule.omits) {
                match items.remove(&path) {
                    Some(item) => pairing.sealed.push((id, item.content)),
                    None if may_be_executable(id) => {}
                    None => pairing.added.push(id),
                }
            }
        }
        let required = items.into_iter().filter(|(_, item)| !item.is_optional);
        pairing.missing = required.map(|(path, item)| (path, item.content)).collect();
        Ok(pairing)
    }

    pub fn lists(&self, id: Id) -> bool {
        self.sealed.binary_search_by_key(&id, |(id, _)| *id).is_ok()
    }
}

fn weakness(version: u8, rules: &[Rule]) -> Option<&'static str> {
    let is_unusual_omission =
        |rule: &Rule| rule.omits && !USUAL_OMISSIONS.contains(&rule.pattern.as_str());
    if version < 2 {
        Some("its seal has the obsolete version 1")
    } else if rules.iter().any(is_unusual_omission)
        || !rules.iter().any(|rule| rule.pattern == "^.*")
    {
        Some("its seal has custom rules that leave files out")
    } else {
        None
    }
}
