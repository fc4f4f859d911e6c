//! An image's own signature, time stamp and ticket.

use serde_json::{Value, json};

use crate::sandbox::{Sandbox, assert_has};

/// Where the trailer gives the signature's offset and length.
const SIGNATURE_FIELDS: usize = 296;
const TICKET_SLOT: u32 = 0x1_0002;

fn last_offset_of(bytes: &[u8], part: &[u8]) -> usize {
    bytes.windows(part.len()).rposition(|window| window == part).unwrap()
}

fn codes(report: &Value) -> Vec<&str> {
    report["findings"]
        .as_array()
        .unwrap()
        .iter()
        .map(|found| found["code"].as_str().unwrap())
        .collect()
}

/// Adds a ticket for `cdhash` to an image, as stapling does. Nobody has signed the ticket.
fn staple(image: &[u8], cdhash: &str) -> Vec<u8> {
    let word = |bytes: &[u8], at: usize| u32::from_be_bytes(bytes[at..at + 4].try_into().unwrap());
    let (body, trailer) = image.split_at(image.len() - 512);
    let start = Some(word(trailer, SIGNATURE_FIELDS + 4) as usize).filter(|&start| start != 0);
    let (covered, old) = body.split_at(start.unwrap_or(body.len()));
    let old_count = if old.is_empty() { 0 } else { word(old, 8) as usize };

    let mut ticket =
        [&b"s8ch\x01\0\0\0\0\0\0\0\x2D\0\0\0g8tk\x02\0\x14\0\x01"[..], &[0; 15], &[2]].concat();
    ticket
        .extend((0..40).step_by(2).map(|at| u8::from_str_radix(&cdhash[at..at + 2], 16).unwrap()));
    let ticket_offset = old.len().max(12) as u32 + 8;
    let len = ticket_offset + 8 + ticket.len() as u32;
    let mut words = vec![0xFADE_0CC0, len, old_count as u32 + 1];
    words.extend((0..old_count).flat_map(|n| [word(old, 12 + 8 * n), word(old, 16 + 8 * n) + 8]));
    words.extend([TICKET_SLOT, ticket_offset]);
    let table: Vec<u8> = words.into_iter().flat_map(u32::to_be_bytes).collect();
    let header = [0xFADE_0B01, 8 + ticket.len() as u32].map(u32::to_be_bytes).concat();

    let mut trailer = trailer.to_vec();
    let place = [covered.len() as u64, len.into()].map(u64::to_be_bytes).concat();
    trailer[SIGNATURE_FIELDS..][..16].copy_from_slice(&place);
    [covered, &table, old.get(12 + 8 * old_count..).unwrap_or_default(), &header, &ticket, &trailer]
        .concat()
}

#[test]
fn a_change_that_no_checksum_covers_fails_check_and_verify() {
    let sandbox = Sandbox::new();
    sandbox.ok("verify signed/Signed.dmg");
    let sound = sandbox.read("signed/Signed.dmg");
    let in_table_name = last_offset_of(&sound, b"Apple_HFS");
    let in_trailer = sound.len() - 1;
    let in_directory = last_offset_of(&sound, &[0xFA, 0xDE, 0x0C, 0x02]) + 38;
    let in_magic = last_offset_of(&sound, &[0xFA, 0xDE, 0x0C, 0xC0]);
    for offset in [in_table_name, in_trailer, in_directory, in_magic] {
        let mut bytes = sound.clone();
        bytes[offset] ^= 2;
        sandbox.write("bad.dmg", bytes);
        sandbox.fails("verify bad.dmg", 1, "signature no longer matches");
        sandbox.fails("check bad.dmg", 1, "image-signature-broken");
        assert_eq!(sandbox.json("check bad.dmg")["image_signature"]["intact"], false);
    }
}

#[test]
fn a_damaged_chunk_is_a_fault_of_the_image_and_not_of_an_app() {
    let sandbox = Sandbox::new();
    sandbox.ok("convert signed/Signed.dmg plain.dmg");
    let mut bytes = sandbox.read("plain.dmg");
    let in_chunk = last_offset_of(&bytes, b"<?xml") / 2;
    bytes[in_chunk] ^= 1;
    sandbox.write("plain.dmg", bytes);
    assert_eq!(codes(&sandbox.json("check plain.dmg")), ["image-damaged"]);
}

#[test]
fn a_time_stamp_is_shown_and_must_verify() {
    let sandbox = Sandbox::new();
    assert_has(&sandbox.ok("check signed/Stamped.dmg"), "intact, time stamp 20");
    assert!(!codes(&sandbox.json("check signed/Stamped.dmg --release")).contains(&"no-time-stamp"));
    let mut bytes = sandbox.read("signed/Stamped.dmg");
    let in_tokens_signature = bytes.len() - 513;
    bytes[in_tokens_signature] ^= 1;
    sandbox.write("bad.dmg", bytes);
    sandbox.fails("check bad.dmg", 1, "the time stamp");
}

#[test]
fn stapling_keeps_a_signature_intact_and_only_apples_ticket_is_believed() {
    let sandbox = Sandbox::new();
    let report = sandbox.json("check signed/Signed.dmg");
    let cdhash = report["image_signature"]["cdhashes"][0].as_str().unwrap();
    for (listed, matches) in [(cdhash, true), (&"00".repeat(20), false)] {
        sandbox.write("stapled.dmg", staple(&sandbox.read("signed/Signed.dmg"), listed));
        let report = sandbox.json("check stapled.dmg");
        assert_eq!(report["image_signature"]["intact"], true);
        assert_eq!(report["image_ticket"], json!({ "matches": matches }));
        assert!(codes(&report).contains(&"ticket-invalid"));
    }
}

#[test]
fn a_ticket_alone_is_no_signature() {
    let sandbox = Sandbox::new();
    sandbox.write("stapled.dmg", staple(&sandbox.read("Hello.dmg"), &"00".repeat(20)));
    let report = sandbox.json("check stapled.dmg");
    assert_eq!(report["image_signature"], Value::Null);
    assert_eq!(report["image_ticket"], json!({ "matches": false }));
    sandbox.ok("verify stapled.dmg");
}
