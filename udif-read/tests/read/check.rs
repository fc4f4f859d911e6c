//! Seeds for fuzzing the checker. Its verdicts are tested through the command.

use udif_read::Image;

const SIGNED: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/../testdata/signed");

/// The files of two signed apps, with `separator` between them.
pub(crate) fn bundle_seeds(separator: &[u8]) -> Vec<Vec<u8>> {
    let volume = Image::open(format!("{SIGNED}/Signed.dmg")).unwrap().volume().unwrap();
    let seed = |app: &str| {
        let program = format!("MacOS/{app}");
        let paths = ["Info.plist", &program, "_CodeSignature/CodeResources", "MacOS/tool"];
        let files = paths.map(|path| volume.read(&format!("{app}.app/Contents/{path}")).unwrap());
        [files.join(separator), ticket()].join(separator)
    };
    vec![seed("Sound"), seed("AdHoc")]
}

/// A ticket with one entry and one certificate, which has not signed it.
fn ticket() -> Vec<u8> {
    let certificate = include_bytes!("../../../udif-app/src/signature/roots/apple-root-ca-g3.cer");
    let certificates =
        [&[0x30, 0x82], &(certificate.len() as u16).to_be_bytes(), &certificate[..]].concat();
    let body = [&b"g8tk\x02\0\x14\0\x01"[..], &[0; 15], &[2; 21]].concat();
    let lengths = [1, certificates.len() as u32, body.len() as u32].map(u32::to_le_bytes).concat();
    [b"s8ch", &lengths[..], &certificates, &body, &[0x30, 6, 2, 1, 1, 2, 1, 1]].concat()
}

pub(crate) fn image_seeds() -> Vec<Vec<u8>> {
    let read = |path: &str| std::fs::read(format!("{SIGNED}/{path}")).unwrap();
    vec![read("Stamped.dmg"), read("../sample.dmg")]
}
