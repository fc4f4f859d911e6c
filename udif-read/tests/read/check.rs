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
    let read = |path: &str| volume.read(path).unwrap();
    let (program, none) = (read("Debug.app/Contents/MacOS/Debug"), Vec::new);
    let mut framework = read("parts/x86_64.unsigned").split_off("PART".len());
    let fuses = b"dL7pKGdnNz796PbbjQWNKmHXBZaB9tsX\x01\x0800001000";
    framework[4096..][..fuses.len()].copy_from_slice(fuses);
    let archive = [&[4u32, 12, 8, 2].map(u32::to_le_bytes).concat(), &b"{}"[..]].concat();
    let jar = crate::archives::seeds().into_iter().find(|seed| seed.starts_with(b"PK")).unwrap();
    let electron = [INFO.into(), none(), none(), none(), none(), none(), archive, framework, jar]
        .join(separator);
    let entitled =
        [INFO.replace("<dict>", NAMES_PROGRAM).into(), program, none(), none(), none(), profile()];
    let old_style = b"{ CFBundleExecutable = \"a\\n\"; b = (1, <00>); }".to_vec();
    vec![seed("Sound"), seed("AdHoc"), electron, entitled.join(separator), old_style]
}

const NAMES_PROGRAM: &str = "<dict><key>CFBundleExecutable</key><string>Sound</string>";
const INFO: &str = "<?xml version='1.0' encoding='UTF-8'?><!DOCTYPE plist><!-- a --><plist><dict>\
    <key>ElectronAsarIntegrity</key><dict><key>Resources/app.asar</key><dict/></dict>\
    <key>ExpirationDate</key><date>2020-01-02T03:04:05Z</date>\
    <key>DeveloperCertificates</key><array><data>AQID</data><integer>-0x1</integer></array>\
    <key>CFBundleVersion</key><string>&#65;&amp;<![CDATA[${V}]]></string></dict></plist>";

/// A CMS message around a property list, with a signer who has signed nothing.
fn profile() -> Vec<u8> {
    let open = |tag: u8, parts: &[&[u8]]| [&[tag, 0x80], &parts.concat()[..], &[0, 0]].concat();
    let oid = |last: u8| [b"\x06\x09\x2A\x86\x48\x86\xF7\x0D\x01\x07", &[last][..]].concat();
    let signer = b"\x30\x12\x02\x01\x03\x80\x01k\x30\x03\x06\x01\x2A\x30\x03\x06\x01\x2A\x04\x00";
    let content = [&[4, 0x82], &(INFO.len() as u16).to_be_bytes(), INFO.as_bytes()].concat();
    let inner = open(0x30, &[&oid(1), &open(0xA0, &[&content])]);
    let signed = open(0x30, &[b"\x02\x01\x03\x31\x00", &inner, &open(0x31, &[signer])]);
    open(0x30, &[&oid(2), &open(0xA0, &[&signed])])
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
