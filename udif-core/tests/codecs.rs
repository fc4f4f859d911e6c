//! Every codec, both ways.

use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};
use udif_core::formats::codec::{Codec, Encoder};
use udif_core::{ErrorKind, Limit, Limits};

const CODECS: [Codec; 5] = [Codec::Adc, Codec::Zlib, Codec::Bzip2, Codec::Lzfse, Codec::Lzma];

fn encode(encoder: &mut Encoder, input: &[u8]) -> Option<Vec<u8>> {
    let mut stream = vec![0; input.len()];
    let len = encoder.encode(input, &mut stream).unwrap()?;
    stream.truncate(len);
    Some(stream)
}

fn text() -> Vec<u8> {
    (0..3000).flat_map(|number| format!("line {number}\n").into_bytes()).collect()
}

/// Short patterns, each repeated.
fn repetitive() -> impl Strategy<Value = Vec<u8>> {
    let run = (prop::collection::vec(any::<u8>(), 1..40), 1..300usize);
    prop::collection::vec(run, 1..30)
        .prop_map(|runs| runs.iter().flat_map(|(pattern, times)| pattern.repeat(*times)).collect())
}

proptest! {
    #![proptest_config(Config {
        cases: 48,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..Config::default()
    })]

    #[test]
    fn what_is_encoded_decodes_whatever_came_before(before in repetitive(), input in repetitive()) {
        for codec in CODECS {
            let mut used = Encoder::new(codec, None);
            encode(&mut used, &before);
            let stream = encode(&mut used, &input);
            prop_assert_eq!(&stream, &encode(&mut Encoder::new(codec, None), &input));
            if let Some(stream) = stream {
                let mut output = vec![0; input.len()];
                codec.decode(&stream, &mut output, &Limits::default()).unwrap();
                prop_assert_eq!(&output, &input);
            }
        }
    }
}

#[test]
fn a_wrong_length_or_a_cut_stream_is_damage() {
    let input = text();
    for codec in CODECS {
        let stream = encode(&mut Encoder::new(codec, None), &input).unwrap();
        let cases = [
            (&stream[..], input.len() + 512, "decodes to 28890 bytes"),
            (&stream[..], input.len() - 512, "decodes to more than"),
            (&stream[..stream.len() / 2], input.len(), ""),
            (&[], input.len(), ""),
        ];
        for (stream, len, expected) in cases {
            let error = codec.decode(stream, &mut vec![0; len], &Limits::default()).unwrap_err();
            assert_eq!(error.kind(), ErrorKind::Damaged, "{codec:?}");
            assert!(error.to_string().contains(expected), "{codec:?}: {error}");
        }
    }
}

#[test]
fn padding_after_an_end_mark_is_passed_over() {
    for codec in [Codec::Zlib, Codec::Bzip2, Codec::Lzfse, Codec::Lzma] {
        let stream =
            [encode(&mut Encoder::new(codec, None), &text()).unwrap(), vec![0; 7]].concat();
        let mut output = vec![0; text().len()];
        codec.decode(&stream, &mut output, &Limits::default()).unwrap();
        assert!(output == text(), "{codec:?}");
    }
}

#[test]
fn xz_is_framed_as_apple_frames_it() {
    let stream = encode(&mut Encoder::new(Codec::Lzma, None), &text()).unwrap();
    assert_eq!(stream[..12], *b"\xFD7zXZ\0\0\0\xFF\x12\xD9\x41");
    assert_eq!(stream[13], 0xC0, "the block header states both sizes");
    assert!(stream[14..24].windows(3).any(|filter| filter == [0x21, 0x01, 0x16]));

    let limits = Limits::default().with(Limit::LzmaDictionary, 1 << 20);
    let error = Codec::Lzma.decode(&stream, &mut text(), &limits).unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Limit);
}

#[test]
fn the_bzip2_level_follows_the_chunk_size() {
    let mut encoder = Encoder::new(Codec::Bzip2, None);
    assert_eq!(encode(&mut encoder, &text()).unwrap()[..4], *b"BZh1");
    assert_eq!(encode(&mut encoder, &text().repeat(36)).unwrap()[..4], *b"BZh9");
}
