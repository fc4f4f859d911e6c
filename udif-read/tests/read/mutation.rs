//! The fuzzer's targets, on seeded mutations of our own fixtures.

#[path = "../../../xtask/fuzz/src/targets.rs"]
mod targets;

use std::fs;
use std::path::Path;

use udif_core::formats::codec::{Codec, Encoder};
use udif_core::formats::finder::ds_store::{self, Record};
use udif_core::formats::partition::Frame;
use udif_read::{Image, Scheme};

use crate::udif_fixture::{Fixture, sectors};
use crate::window_samples::{alias_file, palette_tiff};
use crate::{apfs, containers, contents, hfs};

fn testdata(name: &str) -> Vec<u8> {
    fs::read(Path::new(env!("CARGO_MANIFEST_DIR")).join("../testdata").join(name)).unwrap()
}

/// A number of sectors, and then that many sectors of text, compressed.
fn chunk(codec: Codec, sectors: u8) -> Vec<u8> {
    let text = &testdata("../LICENSE-APACHE")[..512 * usize::from(sectors)];
    let mut stream = vec![0; text.len()];
    let len = Encoder::new(codec, None).encode(text, &mut stream).unwrap();
    [&[sectors], &stream[..len.unwrap()]].concat()
}

/// A new key and its certificate: as PEM, and as PKCS#12 with AES and with the legacy ciphers.
fn identities() -> Vec<Vec<u8>> {
    let folder = tempfile::tempdir().unwrap();
    let export = "pkcs12 -export -in pem -nomac -iter 1 -passout pass:password";
    let lines = [
        "req -x509 -newkey rsa:2048 -nodes -subj /CN=test -keyout - -out -",
        export,
        &format!("{export} -legacy"),
    ];
    let run = |line: &str| {
        let mut openssl = std::process::Command::new("openssl");
        let output = openssl.args(line.split(' ')).current_dir(&folder).output().unwrap();
        assert!(output.status.success(), "{output:?}");
        if line.starts_with("req") {
            fs::write(folder.path().join("pem"), &output.stdout).unwrap();
        }
        output.stdout
    };
    lines.map(run).into()
}

fn seeds(target: &str) -> Vec<Vec<u8>> {
    match target {
        "udif" => {
            let classic = Fixture { classic_fork: true, signed: true, ..Fixture::usual() };
            let fixtures =
                [Fixture::usual(), Fixture { trailer_first: true, ..classic.clone() }, classic];
            let map = |scheme| {
                contents(&Frame::of(scheme).wrap(std::sync::Arc::new(sectors(8, 0)), 88).unwrap())
            };
            let mut seeds = Vec::from(fixtures.map(|fixture| fixture.bytes()));
            seeds.extend([Scheme::Gpt, Scheme::Apm, Scheme::Mbr].map(map));
            seeds
        }
        "containers" => [
            containers::seeds(),
            ["encrypted-v1.dmg", "encrypted-aes-wrap.dmg"].map(testdata).into(),
        ]
        .concat(),
        "bzip2-encoder" | "lzma-encoder" => [0, 6]
            .map(|level| [&[level, 0], &testdata("../LICENSE-APACHE")[..1500]].concat())
            .into(),
        "bzip2-decoder" => [1, 16].map(|sectors| chunk(Codec::Bzip2, sectors)).into(),
        "lzma-decoder" => [2, 16].map(|sectors| chunk(Codec::Lzma, sectors)).into(),
        "codecs" => {
            let codecs = [Codec::Adc, Codec::Zlib, Codec::Bzip2, Codec::Lzfse, Codec::Lzma];
            let numbered = |(codec, number)| [vec![number], chunk(codec, 16)].concat();
            let ken = vec![9, 1, 0x0D, 0x7F, 0xF0, 0x04];
            codecs.into_iter().zip(0..).map(numbered).chain([ken]).collect()
        }
        "archives" => crate::archives::seeds(),
        "packages" => crate::archives::package_seeds(),
        "bundles" => crate::check::bundle_seeds(targets::signatures::SEPARATOR),
        "bundling" => {
            let [intel, arm] = ["x86_64", "aarch64"].map(|processor| {
                let read = |name| testdata(&format!("greeter/{processor}/{name}"));
                ["linked", "libgreeting.dylib"].map(read).join(targets::signatures::SEPARATOR)
            });
            let both = [&intel, targets::signatures::SEPARATOR, &arm].concat();
            vec![intel, arm, both]
        }
        "signed-images" => crate::check::image_seeds(),
        "signing" => {
            let volume = crate::open(testdata("signed/Signed.dmg")).unwrap().volume().unwrap();
            let unsigned = volume.read("parts/x86_64.unsigned").unwrap().split_off("PART".len());
            let signed = volume.read("Debug.app/Contents/MacOS/Debug").unwrap();
            vec![unsigned, signed, testdata("signed/Stamped.dmg")]
        }
        "identities" => [identities(), vec![testdata("Hello.app/Contents/Info.plist")]].concat(),
        "dart" => crate::dart::seeds(),
        "packed" => crate::wrappers::seeds(),
        "pictures" => vec![palette_tiff(5, 3, 72), palette_tiff(64, 2, 144)],
        "property-lists" => {
            vec![testdata("Hello.app/Contents/Info.plist"), b"{ a = (1, <00>); }".into()]
        }
        "salvage" => crate::keep_going::seeds(),
        "classic-hfs" => crate::volumes::classic::seeds(),
        "disks" => crate::volumes::disks::seeds(),
        "exfat" => crate::volumes::exfat::seeds(),
        "fat" => crate::volumes::fat::seeds(),
        "iso9660" => crate::volumes::iso::seeds(),
        "mfs" => crate::volumes::mfs::seeds(),
        "hfs" => hfs::seeds(),
        "apfs" => apfs::seeds(),
        "apfs_keys" => crate::apfs_protection::keybag_seeds(),
        "lzbitmap" => apfs::lzbitmap_seeds(),
        _ => {
            let record = |code: &[u8; 4], value: &[u8]| Record {
                name: ".".into(),
                code: *code,
                kind: *b"blob",
                value: value.into(),
            };
            let old = vec![
                record(b"fwi0", &[1; 16]),
                record(b"icvo", b"icv4\0\x40"),
                record(b"BKGD", b"ClrB\0\0\0\0\0\0"),
                record(b"Iloc", &[1; 4000]),
            ];
            let hello: Image = crate::open(testdata("Hello.dmg")).unwrap();
            let icon = [&b"icns\0\0\0\x1Cis32\0\0\0\x14"[..], &[0xFF, 1].repeat(6)].concat();
            vec![
                hello.volume().unwrap().read(".DS_Store").unwrap(),
                ds_store::build(old, &[]).unwrap(),
                icon,
                alias_file(),
            ]
        }
    }
}

#[test]
fn no_mutation_panics() {
    let mut random = fastrand::Rng::with_seed(1);
    for (name, target) in targets::ALL {
        let (mut accepted, mut refused) = (0, 0);
        for seed in seeds(name) {
            accepted += usize::from(target(&seed).is_ok());
            // Most bytes of a seed are padding, so changes go near those that are not.
            let busy = Vec::from_iter((0..seed.len()).filter(|&at| seed[at] != 0));
            for _ in 0..300 {
                let mut bytes = seed.clone();
                for _ in 0..random.usize(1..4) {
                    let at = (busy[random.usize(..busy.len())] + random.usize(..8))
                        .saturating_sub(4)
                        .min(seed.len() - 1);
                    bytes[at] = [0, 1, 0x7F, 0x80, 0xFF, random.u8(..)][random.usize(..6)];
                }
                refused += usize::from(target(&bytes).is_err());
            }
        }
        let takes_any_bytes = name.ends_with("-encoder");
        assert!(
            accepted >= 2 && (refused > 0 || takes_any_bytes),
            "{name}: {accepted} seeds accepted, {refused} mutants refused"
        );
    }
}

#[test]
#[ignore = "`cargo xtask fuzz` runs this, with UDIF_FUZZ_CORPUS set"]
fn write_seeds() {
    let corpus = std::env::var_os("UDIF_FUZZ_CORPUS").expect("UDIF_FUZZ_CORPUS is set");
    for (name, _) in targets::ALL {
        let folder = Path::new(&corpus).join(name);
        fs::create_dir_all(&folder).unwrap();
        for (number, seed) in seeds(name).iter().enumerate() {
            fs::write(folder.join(format!("seed-{number}")), seed).unwrap();
        }
        assert!(folder.join("seed-1").exists());
    }
}
