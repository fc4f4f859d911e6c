//! Makes an image of files that exist only in memory, with a window.
//!
//! `cargo run --example build_from_memory -- Notes.dmg`

use udif_write::{Create, FileTree, Output};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let image = std::env::args_os().nth(1).ok_or("usage: build_from_memory IMAGE")?;

    let mut files = FileTree::new();
    files.add_file("Read Me.txt", b"Run the script in Tools.\n".to_vec())?;
    files.add_file("Tools/hello", b"#!/bin/sh\necho Hello\n".to_vec())?;
    files.set_mode("Tools/hello", 0o755)?;

    Create::new(files)
        .volume_name("Notes")
        .window(|layout| Ok(layout.place("Read Me.txt", 160, 180).place("Tools", 480, 180)))
        .run(Output::new(image).verify(true))?;
    Ok(())
}
