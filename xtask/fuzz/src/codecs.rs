//! Our own bzip2 and LZMA code, each half against the library's other half.

use udif_core::formats::codec::{Codec, Encoder, bzip2};
use udif_read::{Limits, Result};

/// Our decoder must agree with the library on whether a stream is sound, and on what it holds. The
/// first byte is the number of sectors.
pub(crate) fn decode(codec: Codec, bytes: &[u8]) -> Result<()> {
    let [sectors, stream @ ..] = bytes else { return Ok(()) };
    let limits = Limits::default();
    let mut ours = vec![0; 512 * usize::from(*sectors)];
    let mut theirs = ours.clone();
    let result = codec.decode(stream, &mut ours, &limits);
    assert_eq!(result.is_ok(), codec.decode_by_library(stream, &mut theirs, &limits).is_ok());
    assert!(result.is_err() || ours == theirs);
    result
}

pub(crate) fn encode_bzip2(bytes: &[u8]) -> Result<()> {
    let Some((level, input)) = level_and_input(bytes) else { return Ok(()) };
    let stream = bzip2::encode_without_library(&input, usize::from(1 + level % 9));
    assert_decodes_to(Codec::Bzip2, &stream.expect("any bytes can be encoded"), &input);
    Ok(())
}

/// With debug assertions on, the encoder does not fall back on liblzma.
pub(crate) fn encode_lzma(bytes: &[u8]) -> Result<()> {
    let Some((level, input)) = level_and_input(bytes) else { return Ok(()) };
    let mut stream = vec![0; input.len()];
    let mut encoder = Encoder::new(Codec::Lzma, Some(u32::from(level % 10)));
    if let Some(len) = encoder.encode(&input, &mut stream).expect("any bytes can be encoded") {
        assert_decodes_to(Codec::Lzma, &stream[..len], &input);
    }
    Ok(())
}

/// The second byte can repeat the rest with changes, past the size of a bzip2 block or an LZMA
/// packet, which a fuzzer's own inputs never reach.
fn level_and_input(bytes: &[u8]) -> Option<(u8, Vec<u8>)> {
    const STRETCHES: u8 = 0xA5;
    const STRETCHED_LEN: usize = 110_000;
    let [level, mode, rest @ ..] = bytes else { return None };
    let len = if *mode == STRETCHES { STRETCHED_LEN } else { rest.len() };
    let repeats = (0..=u8::MAX).cycle().flat_map(|round| rest.iter().map(move |byte| byte ^ round));
    (!rest.is_empty()).then(|| (*level, repeats.take(len).collect()))
}

fn assert_decodes_to(codec: Codec, stream: &[u8], expected: &[u8]) {
    for decode in [Codec::decode_by_library, Codec::decode] {
        let mut output = vec![0; expected.len()];
        decode(codec, stream, &mut output, &Limits::default()).expect("the stream is sound");
        assert!(output == expected);
    }
}
