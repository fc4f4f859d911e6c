//! Takes one file or folder out of an image on a web server, and shows progress. Only the parts of
//! the image that hold it are downloaded.
//!
//! `cargo run --example read_by_url -- https://example.com/My.dmg My.app/Contents/Info.plist out`

use udif_read::{Extractor, Monitor, OpenOptions, Progress};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let arguments: Vec<_> = std::env::args().skip(1).collect();
    let [url, path, folder] = &arguments[..] else {
        return Err("usage: read_by_url URL PATH FOLDER".into());
    };

    let monitor = Monitor::new().on_progress(show_progress);
    let volume = OpenOptions::new().monitor(monitor.clone()).open_url(url)?.volume()?;
    let extracted = Extractor::new().paths([path]).monitor(monitor).extract(&volume, folder)?;
    eprintln!();
    println!("extracted {} bytes", extracted.bytes);
    Ok(())
}

fn show_progress(progress: Progress) {
    match progress.total {
        Some(total) => eprint!("\r{:?}: {} of {total} bytes", progress.stage, progress.done),
        None => eprint!("\r{:?}: {} bytes", progress.stage, progress.done),
    }
}
