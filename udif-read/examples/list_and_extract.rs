//! Lists the files in an image, and then writes them to a folder.
//!
//! `cargo run --example list_and_extract -- My.dmg out`

use udif_read::{Extractor, Image};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let arguments: Vec<_> = std::env::args_os().skip(1).collect();
    let [image, folder] = &arguments[..] else {
        return Err("usage: list_and_extract IMAGE FOLDER".into());
    };

    let volume = Image::open(image)?.volume()?;
    for visit in volume.walk()? {
        let visit = visit?;
        // Names come from an untrusted image, so they are escaped for the terminal.
        println!("{:>12}  {}", visit.entry.size, visit.path.escape_debug());
    }

    let extracted = Extractor::new().extract(&volume, folder)?;
    println!("extracted {} files, {} bytes", extracted.files, extracted.bytes);
    for skipped in &extracted.skipped {
        eprintln!("not extracted: {}", skipped.path.escape_debug());
    }
    Ok(())
}
