//! The rows about encrypted and sparse images, and other tools' command lines.

use anyhow::Result;

use super::disks::{IMAGE_IS_DISK, OUTPUT_IS_DISK, WE_DECODE, make_input};
use super::measure::{Bencher, Row};

pub(super) const ROWS: &[Row] =
    &[("Encrypted UDZO", encrypted), ("Sparse formats", sparse), ("As dmg2img", as_dmg2img)];

fn encrypted(bencher: &Bencher, row: &str) -> Result<()> {
    make_input(bencher, "UDZO")?;
    let convert = r#""$UDIF" --password-file secret convert"#;
    let encrypt = |disk, image| format!("{convert} {disk} {image} -f UDZO --encrypt aes256");
    bencher.shell("echo secret > secret; head -c 4096 /dev/zero > tiny.img")?;
    bencher.shell(&encrypt(r#""$DISK""#, "locked.dmg"))?;
    bencher.shell(&encrypt("tiny.img", "tiny.dmg"))?;

    let opens = r#""$UDIF" --password-file secret verify out --against"#;
    let there = [
        ("plain", r#""$UDIF" convert "$DISK" out -f UDZO"#, IMAGE_IS_DISK),
        ("encrypted", &encrypt(r#""$DISK""#, "out"), &format!(r#"{opens} "$DISK""#)),
        ("key derivation", &encrypt("tiny.img", "out"), &format!("{opens} tiny.img")),
    ];
    let back = [
        WE_DECODE,
        ("encrypted", &format!("{convert} locked.dmg out -f raw"), OUTPUT_IS_DISK),
        ("key derivation", &format!("{convert} tiny.dmg out -f raw"), "cmp out tiny.img"),
    ];
    for (way, entrants) in [("writing", there), ("reading", back)] {
        let times = bencher.race(&format!("{row}, {way}"), &entrants)?;
        bencher.at_most(
            "times as long",
            (times[1].seconds() - times[2].seconds()) / times[0].seconds(),
            1.5,
        );
        bencher.at_most("MiB peak", times[1].peak_mib, 64.0);
    }
    Ok(())
}

fn sparse(bencher: &Bencher, row: &str) -> Result<()> {
    println!("{row}: 100 GiB with 1 MiB of data");
    bencher.shell(
        r#"truncate -s 100G hollow.img
           dd if="$DISK" of=hollow.img bs=1M count=1 skip=9 seek=50000 conv=notrunc"#,
    )?;
    for name in ["out.sparseimage", "out.sparsebundle"] {
        let line = format!(r#""$UDIF" convert hollow.img {name}; "$UDIF" convert {name} out.img"#);
        let both = bencher.once(&line)?;
        both.print(name);
        bencher.shell("qemu-img compare -f raw -F raw out.img hollow.img")?;
        bencher.at_most("seconds, there and back", both.seconds(), 1.0);
        bencher.at_most("MiB peak", both.peak_mib, 64.0);
    }
    Ok(())
}

fn as_dmg2img(bencher: &Bencher, row: &str) -> Result<()> {
    make_input(bencher, "UDZO")?;
    let compatible = ("udif dmg2img", r#""$UDIF" dmg2img -s in.dmg out"#, OUTPUT_IS_DISK);
    let times = bencher.race(row, &[compatible, WE_DECODE])?;
    bencher.at_most("times as long", times[0].over(&times[1]), 1.05);
    Ok(())
}
