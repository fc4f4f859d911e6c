//! Packages an app as an installer, and proves that the image holds it.
//!
//! `cargo run --example package_app -- My.app My.dmg`

use udif_write::{Create, Format, Monitor, Output};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let arguments: Vec<_> = std::env::args_os().skip(1).collect();
    let [app, image] = &arguments[..] else { return Err("usage: package_app APP IMAGE".into()) };

    let outcome = Create::new(app)
        .window(|layout| Ok(layout.icon_size(112)))
        .monitor(Monitor::new().on_warning(|warning| eprintln!("warning: {warning:?}")))
        .run(Output::new(image).format(Format::Ulfo).overwrite(true).verify(true))?;

    println!("{}: {} bytes, verified", image.display(), outcome.summary.file_size);
    Ok(())
}
