//! Code signatures of disk images, Mach-O files and bundles.
//!
//! One chain of hashes holds a signature together. A CMS message signs the code directory. The
//! code directory hashes the code, the requirements and the seal. The seal hashes a bundle's other
//! files. A notarisation ticket lists the hashes of code directories.

pub mod program;
pub mod seal;
pub mod super_blob;
pub mod xml;
