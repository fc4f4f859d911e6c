//! Finding the key of a volume that is encrypted with a password.

use std::sync::Arc;

use udif_core::formats::apfs::keybag::{
    self, Entry, SectorCipher, UNLOCK_RECORD_TAG, VOLUME_KEY_TAG, WrappedKey,
};
use udif_core::formats::apfs::{BlockRange, ONE_KEY, SOFTWARE_ENCRYPTION, Volume};
use udif_core::support::{Context, parse_at, read_vec};
use udif_core::{Error, ErrorKind, Limit, Result};

use super::blocks::{Blocks, Unlocked};
use super::checkpoint::Checkpoint;
use crate::OpenOptions;

/// Real keybags have one block.
const LONGEST_KEYBAG: u64 = 64;

/// Finds the volume's cipher.
///
/// The password is asked for last, once it is known that one can open the volume.
pub(super) fn unlock(
    checkpoint: &Checkpoint,
    volume: &Volume,
    options: &OpenOptions,
) -> Result<Unlocked> {
    let (name, container) = (volume.name(), &checkpoint.superblock);
    if container.flags.get() & SOFTWARE_ENCRYPTION == 0 || volume.flags.get() & ONE_KEY == 0 {
        let cause = format!("{name} is encrypted with keys that are tied to one device's hardware");
        return Err(Error::unsupported(cause).with_hint("copy its files out on that device"));
    }
    if volume.conversion_state != 0 {
        let cause = format!("{name} is only partly encrypted");
        return Err(Error::unsupported(cause).with_hint("mount it on a Mac until that is finished"));
    }

    let entries = read_keybag(&checkpoint.blocks, container.keybag, &container.uuid)?;
    let volume_entry = |tag| {
        let found = entries.iter().find(|entry| entry.uuid == volume.uuid && entry.tag == tag);
        found.ok_or_else(|| Error::damaged(format!("the container's keybag has no key for {name}")))
    };
    let volume_key = WrappedKey::parse(&volume_entry(VOLUME_KEY_TAG)?.data)?;
    let place = parse_at(&volume_entry(UNLOCK_RECORD_TAG)?.data, 0, "a keybag's place")?;
    let user_entries = read_keybag(&checkpoint.blocks, place, &volume.uuid)?;
    let user_keys = user_keys(&user_entries)?;
    let iterations = user_keys.iter().fold(0, |sum, key| key.iterations.saturating_add(sum));
    options.limits.check(Limit::KeyIterations, iterations)?;

    let password = match &options.password {
        Some(ask) => ask.0(&name),
        None => {
            let cause = format!("{name} is encrypted, and no password was given");
            Err(Error::new(ErrorKind::Password, cause))
        }
    };
    let password = match password {
        Ok(password) => password,
        Err(error) => return Ok(Unlocked::NoPassword(error)),
    };
    for key in user_keys {
        options.monitor.check_cancelled()?;
        if let Some(cipher) = key.unlock(&password, &volume_key)? {
            return Ok(Unlocked::Key(Arc::new(move |first, sectors| {
                cipher.decrypt(first, sectors)
            })));
        }
    }
    Err(Error::new(ErrorKind::Password, format!("wrong password for {name}")))
}

fn read_keybag(blocks: &Blocks, place: BlockRange, uuid: &[u8; 16]) -> Result<Vec<Entry>> {
    let (start, count) = (place.start.get(), place.count.get());
    let read = || {
        if !(1..=LONGEST_KEYBAG).contains(&count) {
            return Err(Error::damaged(format!("it is said to have {count} blocks")));
        }
        let mut bytes = read_vec(&blocks.disk, blocks.offset_of(start), blocks.offset_of(count))?;
        SectorCipher::for_keybag(uuid).decrypt(blocks.sector_of(start), &mut bytes);
        keybag::entries(&bytes)
    };
    read().at(|| format!("the keybag in block {start}"))
}

/// The keys that a password can open. Recovery records of other kinds are passed over.
fn user_keys(entries: &[Entry]) -> Result<Vec<WrappedKey<'_>>> {
    let (mut keys, mut first_error) = (Vec::new(), None);
    for entry in entries.iter().filter(|entry| entry.tag == UNLOCK_RECORD_TAG) {
        match WrappedKey::parse(&entry.data) {
            Ok(key) if key.iterations > 0 => keys.push(key),
            Ok(_) => {}
            Err(error) => first_error = first_error.or(Some(error)),
        }
    }
    if keys.is_empty() {
        return Err(first_error.unwrap_or_else(|| Error::unsupported("no password can open it")));
    }
    Ok(keys)
}
