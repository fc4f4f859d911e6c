//! Apple's encrypted wrapper, which goes around a whole file.

mod blocks;
mod header;
mod keys;
mod version1;
mod version2;

pub use self::blocks::{BLOCK_LEN, BlockCipher, Decrypted};
pub use self::header::Wrapper;
pub use self::version2::{HEADER_LEN, NewHeader};
use crate::{Disk, Result};

impl Wrapper {
    /// The wrapper of `file`, if it has one.
    pub fn read(file: &dyn Disk) -> Result<Option<Self>> {
        match version2::read(file)? {
            Some(wrapper) => Ok(Some(wrapper)),
            None => version1::read(file),
        }
    }
}
