//! APFS volumes that are encrypted or sealed, APFS's checksums, and LZBITMAP.

use std::sync::{Arc, Mutex};

use udif_core::formats::apfs::checksum;
use udif_core::formats::apfs::keybag::SectorCipher;
use udif_core::formats::codec::lzbitmap;
use udif_core::support::read_vec;
use udif_read::ErrorKind::{self, Damaged, Unsupported};
use udif_read::{Image, Limit, Limits, Monitor, OpenOptions, Password};

use crate::{assert_error, contents, open, put};

const BLOCK: usize = 4096;

/// A container that `testdata/apfs/make.py` made.
fn fixture(name: &str) -> Vec<u8> {
    let path = format!("{}/../testdata/apfs/{name}.dmg", env!("CARGO_MANIFEST_DIR"));
    contents(&Image::open(path).unwrap())
}

fn lines() -> Vec<u8> {
    (0..600).flat_map(|line| format!("line {line}\n").into_bytes()).collect()
}

fn with_password(password: &str) -> OpenOptions {
    OpenOptions::new().password(Password::new(password))
}

/// Changes every object of this type, and gives each the right checksum again.
fn change(container: &mut [u8], kind: u8, offset: usize, value: &[u8]) {
    for block in container.chunks_mut(BLOCK).filter(|block| block[24..26] == [kind, 0]) {
        put(block, offset, value);
        put(block, 0, checksum(block).to_le_bytes());
    }
}

/// The numbers of the blocks that hold anything.
fn used_blocks(container: &[u8]) -> Vec<usize> {
    let blocks = container.chunks(BLOCK).enumerate();
    blocks.filter(|(_, block)| *block != [0; BLOCK]).map(|(number, _)| number).collect()
}

/// A sealed container whose seal is broken, so that changed nodes are still parsed.
pub(crate) fn sealed_seed() -> Vec<u8> {
    let mut container = fixture("sealed");
    change(&mut container, 0x1E, 0x24, &[1]);
    container.truncate((used_blocks(&container).pop().unwrap() + 1) * BLOCK);
    container
}

/// The container's keybag and the volume's, decrypted.
pub(crate) fn keybag_seeds() -> Vec<Vec<u8>> {
    let container = fixture("encrypted");
    let volume = container.chunks(BLOCK).find(|block| block[32..36] == *b"APSB").unwrap();
    let last = used_blocks(&container).pop().unwrap();
    let keybag = |(block, uuid): (usize, &[u8])| {
        let mut bytes = container[block * BLOCK..][..BLOCK].to_vec();
        SectorCipher::for_keybag(uuid.first_chunk().unwrap()).decrypt(8 * block as u64, &mut bytes);
        bytes
    };
    [(last, &container[0x48..]), (last - 1, &volume[0xF0..])].map(keybag).into()
}

#[test]
fn any_users_password_opens_a_volume() {
    for (name, password) in
        [("encrypted", "secret"), ("encrypted", "another"), ("converted", "secret")]
    {
        let image = with_password(password).open_disk(fixture(name), name).unwrap();
        let volume = image.volume().unwrap();
        assert!(volume.read("link").unwrap() == lines());
        let file = volume.open_file("folder/lines").unwrap();
        for (offset, len) in [(1, 3), (511, 2), (500, 4000), (5120, 170)] {
            assert_eq!(
                read_vec(&file, offset as u64, len as u64).unwrap(),
                lines()[offset..][..len]
            );
        }
    }
}

#[test]
fn a_volume_that_cannot_be_unlocked_says_why() {
    let volume = |options: OpenOptions, bytes| options.open_disk(bytes, "test").unwrap().volume();
    let locked = || fixture("encrypted");
    assert_eq!(open(locked()).unwrap().volumes().unwrap()[0].info().name, "Fixture");
    assert_error(
        volume(OpenOptions::new(), locked()),
        ErrorKind::Password,
        "no password was given",
    );
    assert_error(volume(with_password("x"), locked()), ErrorKind::Password, "wrong password");

    // None of these asks for the password.
    let never_asks = OpenOptions::new().ask_password(|_| panic!("it asked"));
    let impatient = never_asks.clone().limits(Limits::default().with(Limit::KeyIterations, 199));
    assert_error(volume(impatient, locked()), ErrorKind::Limit, "200 is past the key-iterations");
    let cases = [
        (1, 0x4F0, 0, Unsupported, "tied to one device's hardware"),
        (0x0D, 0x108, 0, Unsupported, "tied to one device's hardware"),
        (0x0D, 0x3D0, 1, Unsupported, "only partly encrypted"),
        (1, 0x48, 0, Damaged, "its checksum is wrong"),
        (1, 0x51F, 1, Damaged, "it is said to have"),
        (0x0D, 0xF0, 0, Damaged, "has no key for Fixture"),
    ];
    for (kind, offset, value, error_kind, text) in cases {
        let mut container = locked();
        change(&mut container, kind, offset, &[value]);
        assert_error(volume(never_asks.clone(), container), error_kind, text);
    }
}

#[test]
fn a_sealed_volume_is_read_and_held_to_its_seal() {
    let mut container = fixture("sealed");
    let volume = open(container.clone()).unwrap().volume().unwrap();
    assert!(volume.read("link").unwrap() == lines());
    assert_eq!(volume.read("packed").unwrap(), [b"LZBITMAP".repeat(6), b"!".into()].concat());
    let used = used_blocks(&container).pop().unwrap() + 1;
    assert_eq!(volume.info().free, (container.len() - used * BLOCK) as u64);

    let target = container.windows(13).position(|bytes| bytes == b"folder/lines\0").unwrap();
    container[target] = b'F';
    let read = |bytes: &[u8]| open(bytes.to_vec())?.volume()?.read("link");
    assert_error(read(&container), Damaged, "its hash is not the one in the volume's seal");
    change(&mut container, 0x1E, 0x24, &[1]);
    assert!(read(&container).unwrap() == lines(), "a seal that says it is broken is not checked");
    assert!(open(container).unwrap().verify_with_volumes().unwrap().checksums_skipped > 0);
}

#[test]
fn verifying_finds_a_changed_bit_in_any_object() {
    for name in ["sealed", "encrypted"] {
        let container = fixture(name);
        let verify = |bytes| with_password("secret").open_disk(bytes, name)?.verify_with_volumes();
        assert_eq!(verify(container.clone()).unwrap().problems, []);
        let mut unnoticed = 0;
        for block in used_blocks(&container) {
            let mut damaged = container.clone();
            damaged[block * BLOCK + 3000] ^= 1;
            match &verify(damaged).unwrap().problems[..] {
                [] => unnoticed += 1,
                [problem] => {
                    assert!(problem.message.contains(&format!("block {block}:")), "{problem}")
                }
                problems => panic!("{problems:?}"),
            }
        }
        assert_eq!(unnoticed, 5, "two bitmaps and three blocks of content have no checksum");
    }
}

#[test]
fn verifying_without_the_password_checks_the_rest_and_warns() {
    let warnings = Arc::new(Mutex::new(String::new()));
    let log = Arc::clone(&warnings);
    let monitor = Monitor::new().on_warning(move |text| log.lock().unwrap().push_str(text));
    let verify = |options: OpenOptions| {
        options.open_disk(fixture("encrypted"), "test")?.verify_with_volumes()
    };
    let partial = verify(OpenOptions::new().monitor(monitor)).unwrap();
    assert!(warnings.lock().unwrap().contains("Fixture were not checked"));
    let full = verify(with_password("secret")).unwrap();
    assert!(partial.is_sound() && (1..full.checksums_checked).contains(&partial.checksums_checked));
    assert_error(verify(with_password("x")), ErrorKind::Password, "wrong password");
}

/// A compressed block of LZBITMAP, whose first common mask copies seven bytes and takes a literal.
fn block(output_len: u8, [literals, distances, masks, codes]: [&[u8]; 4]) -> Vec<u8> {
    let distances_at = 15 + literals.len();
    let masks_at = distances_at + distances.len();
    let codes_at = masks_at + masks.len();
    let numbers =
        [codes_at + codes.len() + 17, output_len.into(), distances_at, masks_at, codes_at];
    let head = numbers.map(|number| [number as u8, 0, 0]).concat();
    [&head[..], literals, distances, masks, codes, &[0x80], &[0; 16]].concat()
}

/// Streams of LZBITMAP, and what each decodes to.
pub(crate) fn lzbitmap_samples() -> Vec<(Vec<u8>, Vec<u8>)> {
    let stream =
        |blocks: &[&[u8]]| [b"ZBM\x09", &blocks.concat()[..], &[6, 0, 0, 0, 0, 0]].concat();
    let stored = b"\x0E\0\0\x08\0\0abcdefgh";
    vec![
        (stream(&[stored]), b"abcdefgh".into()),
        // A common mask reaches into the block before, then come distances of one and two bytes.
        (
            stream(&[stored, &block(20, [b"12", &[1, 17, 0], &[0x01, 0x00], &[0x13, 0x02]])]),
            b"abcdefghabcdefg122222222habc".into(),
        ),
        // One code stands for 4 + 15 + 2 groups, of which the last is cut off.
        (stream(&[stored, &block(160, [b"", b"", b"", &[0xF4, 0x2F]])]), b"abcdefgh".repeat(21)),
    ]
}

#[test]
fn lzbitmap_decodes_to_exactly_its_size() {
    let decode = |stream: &[u8], len| {
        let mut output = vec![0; len];
        lzbitmap::decode(stream, &mut output).map(|()| output)
    };
    for (stream, original) in lzbitmap_samples() {
        assert_eq!(decode(&stream, original.len()).unwrap(), original);
        assert_error(decode(&stream, original.len() - 1), Damaged, "too long");
        assert_error(decode(&stream, original.len() + 1), Damaged, "bytes, not");
        assert_error(decode(&stream[..stream.len() - 1], original.len()), Damaged, "cut short");
    }
    let early = [b"ZBM\x09", &block(8, [b"", b"", b"", &[4]])[..]].concat();
    assert_error(decode(&early, 8), Damaged, "copies from before its start");
}
