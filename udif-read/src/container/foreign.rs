//! Files that are surely not raw disks, though no container claims them.

use udif_core::support::read_padded;
use udif_core::{Disk, Error, FileSystem, Remedy, Result};

const UNPACK: &str = "unpack it first";
const CONVERT: &str = "convert it to a raw disk first, with qemu-img for example";

/// Archives and compressions that are not read: their first bytes, and what they are called.
const ARCHIVES: &[(&[u8], &str)] = &[
    (b"\x28\xB5\x2F\xFD", "a Zstandard file"),
    // pzstd starts with a frame that decoders skip.
    (b"\x50\x2A\x4D\x18", "a Zstandard file"),
    (b"\x04\x22\x4D\x18", "an LZ4 file"),
    (b"\x02\x21\x4C\x18", "an LZ4 file"),
    (b"LZIP\x01", "an lzip file"),
    (b"\x89LZO\0", "an lzop file"),
    (b"\x5D\0\0\x80\0\xFF\xFF\xFF\xFF", "an LZMA (.lzma) file"),
    (b"\x1F\x9D\x90", "a compress (.Z) file"),
    (b"PK\x03\x04", "a zip archive"),
    (b"PK\x07\x08PK", "one part of a split zip archive"),
    (b"PK00PK", "one part of a split zip archive"),
    (b"7z\xBC\xAF\x27\x1C", "a 7-Zip archive"),
    (b"Rar!\x1A\x07", "a RAR archive"),
    (b"xar!\0", "an installer package or xar archive"),
    (b"StuffIt (c)", "a StuffIt archive"),
];

const SIGNATURES: &[(&[u8], &str, &str)] = &[
    (b"AEA1", "an Apple Encrypted Archive (AEA)", "decrypt it first, with aea or ipsw for example"),
    (b"QFI\xFB", "a QEMU image", CONVERT),
    (b"KDMV", "a VMware image", CONVERT),
    (b"vhdxfile", "a Hyper-V image", CONVERT),
    (b"version https://git-lfs", "a Git LFS pointer", "run `git lfs pull` to get the real file"),
];

const PAGE_STARTS: [&str; 6] = ["<!doctype", "<html", "<head", "<body", "<?xml", "<!--"];

/// Whether `head` starts a DER sequence whose first item names it as Apple's Image4 format.
fn is_image4(head: &[u8; 512]) -> bool {
    const SEQUENCE: u8 = 0x30;
    /// A length from here up gives the number of length bytes that follow it.
    const LONG_LENGTH: u8 = 0x80;
    let content = &head[2 + usize::from(head[1].saturating_sub(LONG_LENGTH))..];
    head[0] == SEQUENCE
        && [b"\x16\x04IM4P", b"\x16\x04IMG4"].iter().any(|tag| content.starts_with(*tag))
}

/// What to call a file that starts with `head`, if it is an archive or compression that is not read.
pub(crate) fn archive_name(head: &[u8]) -> Option<&'static str> {
    ARCHIVES.iter().find(|(magic, _)| head.starts_with(magic)).map(|(_, name)| *name)
}

pub(super) fn has_tar_magic(file: &dyn Disk) -> Result<bool> {
    const MAGIC_OFFSET: u64 = 257;
    Ok(read_padded::<[u8; 5]>(file, MAGIC_OFFSET)? == *b"ustar")
}

/// Fails, naming what `file` is, if it is a known kind of file that is no disk.
pub(super) fn refuse(file: &dyn Disk) -> Result<()> {
    if FileSystem::detect(file)?.is_some() {
        return Ok(());
    }
    let head: [u8; 512] = read_padded(file, 0)?;
    let refusal = |what: &str, advice: &str| {
        Err(Error::unsupported(format!("this is {what}, not a disk image that can be read"))
            .with_hint(advice)
            .with_remedy(Remedy::AssumeRaw))
    };
    if let Some(what) = archive_name(&head) {
        return refusal(what, UNPACK);
    }
    if let Some((_, what, advice)) = SIGNATURES.iter().find(|(magic, ..)| head.starts_with(magic)) {
        return refusal(what, advice);
    }
    if is_image4(&head) {
        return refusal("an IM4P or IMG4 firmware file", "extract its payload first");
    }
    let text = String::from_utf8_lossy(&head).to_ascii_lowercase();
    let text = text.trim_start_matches('\u{FEFF}').trim_start();
    if PAGE_STARTS.iter().any(|start| text.starts_with(start)) {
        return refusal("an HTML or XML page", "a download may have failed: get the image again");
    }
    Ok(())
}
