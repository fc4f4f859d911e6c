//! What is done with untrusted bytes, by the fuzzer and by the mutation test alike. Any error is
//! fine; a panic, a hang or a large allocation is not.

#[path = "bundling.rs"]
mod bundling;
#[path = "codecs.rs"]
mod codecs;
#[path = "packages.rs"]
mod packages;
#[path = "signatures.rs"]
pub(crate) mod signatures;
#[path = "signing.rs"]
mod signing;

use udif_core::formats::codec::{Codec, ken};
use udif_core::formats::finder::picture::Picture;
use udif_core::formats::finder::window::{Background, Window};
use udif_core::formats::finder::{alias, bookmark, ds_store, icon};
use udif_core::formats::{apfs, apple_double, property_list, resource_fork, sparse};
use udif_core::support::read_vec;
use udif_read::{Disk, EntryKind, Image, Limit, Limits, OpenOptions, Password, Result, Span, Tree};

pub(crate) type Target = fn(&[u8]) -> Result<()>;

/// Each name has its seeds in `udif-read/tests/read/mutation.rs`. Names that share a function
/// differ in their seeds alone.
pub(crate) const ALL: &[(&str, Target)] = &[
    ("apfs", resealed_apfs),
    ("apfs_keys", apfs_keys),
    ("bundles", |bytes| signatures::bundle(bytes, limits())),
    ("bundling", |bytes| bundling::app(bytes, limits())),
    ("bzip2-decoder", |bytes| codecs::decode(Codec::Bzip2, bytes)),
    ("bzip2-encoder", codecs::encode_bzip2),
    ("classic-hfs", volumes),
    ("archives", archives),
    ("codecs", codecs),
    ("containers", container),
    ("dart", container),
    ("disks", volumes),
    ("exfat", resealed_exfat),
    ("fat", volumes),
    ("finder", finder),
    ("hfs", volumes),
    ("identities", |bytes| signing::credentials(bytes, limits().with(Limit::KeyIterations, 300))),
    ("iso9660", volumes),
    ("lzma-decoder", |bytes| codecs::decode(Codec::Lzma, bytes)),
    ("lzma-encoder", codecs::encode_lzma),
    ("mfs", volumes),
    ("lzbitmap", lzbitmap),
    ("packages", |bytes| packages::package(bytes, limits().with(Limit::TableEntries, 10_000))),
    ("packed", container),
    ("pictures", pictures),
    ("property-lists", |bytes| property_list::parse_as_macos(bytes, &limits()).map(drop)),
    ("salvage", salvage),
    ("signed-images", |bytes| signatures::image(&open(bytes.into(), false)?, limits())),
    ("signing", |bytes| signing::code(bytes, limits())),
    ("udif", container),
];

/// The default limits allow inputs that take seconds, which would look like hangs.
fn limits() -> Limits {
    let small = [Limit::ChunkSize, Limit::HashedZeros, Limit::FileInMemory, Limit::PicturePixels];
    let limits = small.into_iter().fold(Limits::default(), |all, one| all.with(one, 1 << 20));
    let limits = limits.with(Limit::UnpackedSize, 4 << 20);
    limits.with(Limit::KeyIterations, 1000).with(Limit::RepeatedEntries, 1000)
}

fn open(bytes: Vec<u8>, assume_raw: bool) -> Result<Image> {
    let options = OpenOptions::new().limits(limits()).password(Password::new("secret"));
    options.assume_raw(assume_raw).open_disk(bytes, "fuzz")
}

/// Reads the front of each of the first spans, and the very end.
fn sample(disk: &dyn Disk) -> Result<()> {
    let mut offset = 0;
    for _ in 0..64 {
        if offset == disk.size() {
            return Ok(());
        }
        let span = disk.span_at(offset)?;
        assert!((1..=disk.size() - offset).contains(&span.size()));
        let bytes = read_vec(disk, offset, span.size().min(4096))?;
        assert!(matches!(span, Span::Data(_)) || bytes.iter().all(|&byte| byte == 0));
        offset += span.size();
    }
    read_vec(disk, disk.size() - 1, 1).map(drop)
}

/// Trailers, tables, resource forks, partition maps, wrappers, encryption and the old containers.
fn container(bytes: &[u8]) -> Result<()> {
    let _ = (resource_fork::parse(bytes), sparse::BundleInfo::parse(bytes, &limits()));
    let image = open(bytes.into(), false)?;
    let _ = (image.info(), image.tables(), image.partition_map(), image.verify());
    sample(&image)
}

/// Whatever opens when damage is allowed must be readable once it is salvaged.
fn salvage(bytes: &[u8]) -> Result<()> {
    let options = OpenOptions::new().limits(limits()).allow_damage(true);
    sample(&options.open_disk(bytes.to_vec(), "fuzz")?.salvage()?.content)
}

/// Zip and tar. The tar checksums are put right, so that changes to a header get past them.
fn archives(bytes: &[u8]) -> Result<()> {
    let mut bytes = bytes.to_vec();
    for header in bytes.chunks_exact_mut(512).filter(|block| block[257..].starts_with(b"ustar")) {
        header[148..156].fill(b' ');
        let sum: u32 = header.iter().map(|&byte| u32::from(byte)).sum();
        header[148..155].copy_from_slice(format!("{sum:06o}\0").as_bytes());
    }
    let options = OpenOptions::new().limits(limits().with(Limit::TableEntries, 10_000));
    let udif_read::ImageOrArchive::Archive(archive) = options.open_any_disk(bytes, "fuzz")? else {
        return Ok(());
    };
    for visit in udif_read::Walk::new(&archive, "", archive.root()?, limits()).take(200) {
        let entry = visit?.entry;
        sample(&archive.open(&entry)?)?;
        archive.attributes(&entry)?.iter().try_for_each(|attribute| sample(&attribute.value))?;
    }
    archive.check(&udif_read::Monitor::new())
}

/// The first byte chooses the codec, and the second the length.
fn codecs(bytes: &[u8]) -> Result<()> {
    let [codec, sectors, stream @ ..] = bytes else { return Ok(()) };
    let mut output = vec![0; 512 * usize::from(*sectors)];
    let codecs = [Codec::Adc, Codec::Zlib, Codec::Bzip2, Codec::Lzfse, Codec::Lzma];
    match codecs.get(usize::from(*codec)) {
        Some(codec) => codec.decode(stream, &mut output, &limits()),
        None => ken::decode(stream, &mut output),
    }
}

/// Reads volumes from a raw disk, so that no checksum of a container rejects the input first.
fn volumes(bytes: &[u8]) -> Result<()> {
    for volume in open(bytes.into(), true)?.volumes()? {
        let _ = volume.info();
        for visit in volume.walk()?.take(200) {
            let visit = visit?;
            let _ = volume.locate(&visit.path, true);
            if visit.entry.kind != EntryKind::Folder {
                let _ = volume.open(&visit.entry).and_then(|file| sample(&file));
            }
            if let Ok(attributes) = volume.attributes(&visit.entry) {
                let _ = apple_double::build(&attributes).and_then(|file| sample(&file));
            }
        }
        volume.preview()?;
    }
    Ok(())
}

/// Recomputes each block's checksum first, as a hostile image would have valid ones.
fn resealed_apfs(bytes: &[u8]) -> Result<()> {
    let mut bytes = bytes.to_vec();
    for block in bytes.chunks_exact_mut(4096) {
        let checksum = apfs::checksum(block);
        block[..8].copy_from_slice(&checksum.to_le_bytes());
    }
    let _ = open(bytes.clone(), true)?.verify_with_volumes();
    volumes(&bytes)
}

/// A decrypted keybag, with its checksum put right.
fn apfs_keys(bytes: &[u8]) -> Result<()> {
    use apfs::keybag::{WrappedKey, entries};
    let keybag =
        [&apfs::checksum(bytes).to_le_bytes(), bytes.get(8..).unwrap_or_default()].concat();
    // The shortest entries are places of other keybags.
    for entry in entries(&keybag)?.iter().filter(|entry| entry.data.len() > 16).take(4) {
        let key = WrappedKey::parse(&entry.data)?;
        if key.iterations <= limits().get(Limit::KeyIterations) {
            let _ = key.unlock(&Password::new("secret"), &key);
        }
    }
    Ok(())
}

/// The first byte is the length of the output.
fn lzbitmap(bytes: &[u8]) -> Result<()> {
    let [len, stream @ ..] = bytes else { return Ok(()) };
    udif_core::formats::codec::lzbitmap::decode(stream, &mut vec![0; usize::from(*len)])
}

/// Gives each set of exFAT directory entries its right checksum.
fn resealed_exfat(bytes: &[u8]) -> Result<()> {
    use udif_core::formats::exfat::{FILE, set_checksum};
    let mut bytes = bytes.to_vec();
    for at in (0..bytes.len()).step_by(32) {
        if let [FILE, secondary_count, ..] = bytes[at..]
            && let Some(set) = bytes.get_mut(at..at + 32 * (1 + usize::from(secondary_count)))
        {
            let checksum = set_checksum(set);
            set[2..4].copy_from_slice(&checksum.to_le_bytes());
        }
    }
    volumes(&bytes)
}

fn pictures(bytes: &[u8]) -> Result<()> {
    Picture::decode_icon(bytes, 64, &limits()).map(drop)
}

fn finder(bytes: &[u8]) -> Result<()> {
    let _ =
        (ds_store::added_paths(bytes), icon::elements(bytes).map(|all| icon::classic_pixels(&all)));
    let _ = bookmark::target(bytes);
    match Window::from_records(&ds_store::parse(bytes)?, Window::default(), &limits())?.background {
        Background::Picture(record) => {
            let _ = alias::volume_name(&record);
            alias::path(&record).map(drop)
        }
        _ => Ok(()),
    }
}
