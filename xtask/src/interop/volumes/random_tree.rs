//! Seeded folders with a bit of everything.

use std::fs;
use std::path::{Path, PathBuf};

use anyhow::Result;
use fastrand::Rng;

/// Letters whose order or stored form differs between HFS+ and Unicode today, among plain ones.
const LETTERS: &str =
    "aAbBzZ_-0 :éÉñÆßıİЖжЙΩω\u{2126}\u{212B}한日\u{FF21}\u{FB01}\u{E000}😀\u{1E9E}Ⴀⅷ\u{200D}";

/// Fills `root`, and returns options to go with it.
pub(super) fn fill(root: &Path, seed: u64) -> Result<Vec<&'static str>> {
    let mut random = Rng::with_seed(seed);
    let letters: Vec<char> = LETTERS.chars().collect();
    let (mut folders, mut files) = (vec![root.to_path_buf()], Vec::<PathBuf>::new());
    fs::create_dir(root)?;
    let longest = [3, 10, 55][random.usize(..3)];
    for number in 0..[5, 60, 700][random.usize(..3)] {
        let name: String = (0..random.usize(1..=longest))
            .map(|_| letters[random.usize(..letters.len())])
            .collect();
        let (folder, name) =
            (folders[random.usize(..folders.len())].clone(), format!("{name}.{number}"));
        let path = folder.join(&name);
        let kind = random.u8(..20);
        match kind {
            0..3 if folder.as_os_str().len() < 2000 => {
                fs::create_dir(&path)?;
                folders.push(path);
            }
            3 => std::os::unix::fs::symlink(format!("../{name}"), &path)?,
            4..6 if !files.is_empty() => fs::hard_link(&files[random.usize(..files.len())], &path)?,
            _ => {
                fs::write(&path, bytes(&mut random, 20_000))?;
                files.push(path);
            }
        }
        if random.u8(..6) == 0 {
            fs::write(folder.join(format!("._{name}")), apple_double(&mut random, kind >= 6))?;
        }
    }
    let options = [&["--case-sensitive"][..], &["--free", "0"]];
    Ok(options.into_iter().filter(|_| random.bool()).flatten().copied().collect())
}

fn bytes(random: &mut Rng, longest: usize) -> Vec<u8> {
    let longest = longest >> random.u32(..12);
    vec![random.u8(1..); random.usize(..=longest)]
}

/// Finder info, a few attributes of any size, and perhaps a resource fork.
fn apple_double(random: &mut Rng, has_fork: bool) -> Vec<u8> {
    const ITEMS_OFFSET: usize = 120;
    const ITEM_LEN: usize = 24;
    let words = |numbers: &[usize]| {
        numbers.iter().flat_map(|&n| (n as u32).to_be_bytes()).collect::<Vec<u8>>()
    };
    let values: Vec<_> = (0..random.usize(..5)).map(|_| bytes(random, 16_000)).collect();
    let fork = if has_fork { bytes(random, 9000) } else { Vec::new() };
    let mut offset = ITEMS_OFFSET + ITEM_LEN * values.len();
    let end = offset + values.concat().len();

    let mut file = [
        words(&[0x0005_1607, 0x0002_0000, 0, 0, 0, 0]),
        vec![0, 2],
        words(&[9, 50, end - 50, 2, end, fork.len()]),
    ]
    .concat();
    file.extend(
        [&[0; 9][..], &[random.u8(..8) << 1], &[0; 24], b"ATTR", &[0; 31], &[values.len() as u8]]
            .concat(),
    );
    for (value, letter) in values.iter().zip(*b"bAa_Z") {
        file.extend(
            [&words(&[offset, value.len()])[..], b"\0\0\x0Dcom.apple.x", &[letter, 0]].concat(),
        );
        offset += value.len();
    }
    [file, values.concat(), fork].concat()
}
