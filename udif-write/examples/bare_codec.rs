//! Usage: bare_codec DISK FORMAT [LEVEL]
//!
//! Prints the seconds that a format's codec alone takes to encode and to decode a disk, on all
//! cores and from memory. `cargo xtask bench` takes these as the limit of each job.

use std::time::Instant;

use rayon::prelude::*;
use udif_core::Limits;
use udif_core::formats::codec::{Codec, Encoder};
use udif_core::support::is_zero;

const CHUNK: usize = 1 << 20;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let [disk, format, level @ ..] = &arguments[..] else {
        return Err("usage: bare_codec DISK FORMAT [LEVEL]".into());
    };
    let codec = Codec::of(format.parse()?).ok_or("that format has no codec")?;
    let level = level.first().map(|level| level.parse()).transpose()?;
    let disk = std::fs::read(disk)?;
    let chunks: Vec<&[u8]> = disk.chunks(CHUNK).filter(|chunk| !is_zero(chunk)).collect();
    // Filled now, so that no page is first touched while the clock runs.
    let mut streams = vec![vec![1; CHUNK]; chunks.len()];

    let start = Instant::now();
    let encode = |encoder: &mut Encoder, (chunk, stream): (&&[u8], &mut Vec<u8>)| {
        encoder.encode(chunk, stream).map(|len| stream.truncate(len.unwrap_or(0)))
    };
    chunks
        .iter()
        .zip(&mut streams)
        .par_bridge()
        .try_for_each_init(|| Encoder::new(codec, level), encode)?;
    let encoding = start.elapsed();

    let start = Instant::now();
    let compressed = chunks.iter().zip(&streams).filter(|(_, stream)| !stream.is_empty());
    compressed.par_bridge().try_for_each_init(
        || vec![0; CHUNK],
        |output, (chunk, stream)| {
            codec.decode(stream, &mut output[..chunk.len()], &Limits::default())
        },
    )?;
    println!("{} {}", encoding.as_secs_f64(), start.elapsed().as_secs_f64());
    Ok(())
}
