//! The Python wheel. It holds no Python: pip copies the binary into the environment's `bin`.

use anyhow::Result;
use base64::prelude::{BASE64_URL_SAFE_NO_PAD, Engine};
use sha2::{Digest, Sha256};

use super::archive::zip;
use super::content::{Files, LICENCE, LICENCE_FILES, SUMMARY, VERSION};
use super::platform::Platform;

/// The wheel's name and bytes, from the files of the archive.
pub(super) fn package(
    files: &Files,
    binary: &str,
    platform: &Platform,
) -> Result<(String, Vec<u8>)> {
    // A wheel's name has its fields between hyphens, so 1.0.0-rc.1 becomes 1.0.0rc.1.
    let version = VERSION.replace('-', "");
    let stem = format!("udif_cli-{version}");
    let mut wheel = Files::from([(format!("{stem}.data/scripts/{binary}"), files[binary].clone())]);
    for (path, bytes) in files {
        if let Some(page) = path.strip_prefix("man/") {
            wheel.insert(format!("{stem}.data/data/share/man/man1/{page}"), bytes.clone());
        }
    }

    let info = format!("{stem}.dist-info");
    let mut metadata = format!(
        "Metadata-Version: 2.4\nName: udif-cli\nVersion: {version}\nSummary: {SUMMARY}\n\
         License-Expression: {LICENCE}\nDescription-Content-Type: text/markdown\n"
    );
    for name in LICENCE_FILES {
        metadata += &format!("License-File: {name}\n");
        wheel.insert(format!("{info}/licenses/{name}"), files[name].clone());
    }
    let metadata = [metadata.as_bytes(), b"\n", &files["README.md"]].concat();
    wheel.insert(format!("{info}/METADATA"), metadata);

    let mut format = String::from("Wheel-Version: 1.0\nGenerator: xtask\nRoot-Is-Purelib: false\n");
    for tag in platform.wheel_tags {
        format += &format!("Tag: py3-none-{tag}\n");
    }
    wheel.insert(format!("{info}/WHEEL"), format.into_bytes());

    let mut record = String::new();
    for (path, bytes) in &wheel {
        let hash = BASE64_URL_SAFE_NO_PAD.encode(Sha256::digest(bytes));
        record += &format!("{path},sha256={hash},{}\n", bytes.len());
    }
    record += &format!("{info}/RECORD,,\n");
    wheel.insert(format!("{info}/RECORD"), record.into_bytes());
    Ok((format!("{stem}-py3-none-{}.whl", platform.wheel_tags.join(".")), zip(&wheel)?))
}
