//! Holding an inventory's names to the rules of a volume format.

use std::collections::HashMap;

use udif_core::support::Context;
use udif_core::{Error, Remedy, Result};

use super::format::VolumeFormat;
use super::inventory::{Inventory, ROOT};

/// Fails on the first name that `format` cannot store, or would merge with another in its folder.
pub(super) fn check(
    inventory: &Inventory,
    format: &dyn VolumeFormat,
    is_case_sensitive: bool,
) -> Result<()> {
    format.check_volume_name(&inventory.items[ROOT].name).at(|| "the volume's name")?;
    let mut seen = HashMap::with_capacity(inventory.items.len());
    for (index, item) in inventory.items.iter().enumerate().skip(1) {
        format.check_name(&item.name).at(|| inventory.path_of(index))?;
        let key = (item.parent, format.name_key(&item.name, is_case_sensitive));
        if let Some(earlier) = seen.insert(key, index) {
            return Err(collision(inventory, format, [earlier, index]));
        }
    }
    Ok(())
}

fn collision(inventory: &Inventory, format: &dyn VolumeFormat, indexes: [usize; 2]) -> Error {
    let [first, second] = indexes.map(|index| inventory.path_of(index));
    if first == second {
        return Error::invalid_input("its folder lists this name twice").at(first);
    }
    let error = |difference: &str| {
        Error::invalid_input(format!(
            "{first} and {second} differ only in {difference}, so {} would merge them",
            format.file_system()
        ))
        .with_hint("rename one of them")
    };
    let [first_key, second_key] =
        indexes.map(|index| format.name_key(&inventory.items[index].name, true));
    if first_key == second_key {
        error("Unicode form")
    } else {
        error("case").with_remedy(Remedy::CaseSensitive)
    }
}
