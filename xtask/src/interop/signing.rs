//! Our signatures, judged by Apple's bytes in real apps, and by LIEF, LLVM, OpenSSL and rcodesign.

use std::fs;
use std::path::Path;

use anyhow::{Context, Result, ensure};
use serde_json::{Value, json};

use super::checks::{Checks, Sandbox};
use crate::corpus::Sample;
use crate::process::{Run, command, require};
use crate::real_apps::{FIFTYONE, FLET, Wheel};

/// A later Flet, which Apple's tool signed on a Mac with Apple silicon.
const LATER_FLET: Wheel = Wheel("flet-desktop==0.80.0", "macosx_12_0_arm64");
/// It has a launcher that only the linker signed.
const MUJOCO: Wheel = Wheel("mujoco==3.3.0", "macosx_11_0_arm64");

pub(super) fn check(checks: &mut Checks, _: &[Sample]) -> Result<()> {
    for tool in ["llvm-objdump", "openssl", "rcodesign"] {
        require(tool, ".ci/install")?;
    }
    checks.run("signing: Flet 0.80, stripped and signed again, has Apple's bytes", |sandbox| {
        let expected = json!({ "seals": { "equal": 42 }, "signatures": { "equal": 84 } });
        signed_again(sandbox, LATER_FLET, &expected)
    });
    checks.run("signing: so has Flet 0.28, but that an Intel Mac listed x86_64 first", |sandbox| {
        // The outer seal's hash is in slot 3 of the app's own two slices.
        let seals = json!({ "equal": 39, "order of slices": 1 });
        signed_again(
            sandbox,
            FLET,
            &json!({ "seals": seals, "signatures": { "equal": 78, "slot 3": 2 } }),
        )
    });
    checks.run(
        "signing: Electron with no seal comes out sound, in place and in an image",
        |sandbox| {
            let app = FIFTYONE.unpack_app(Path::new("in"))?;
            sandbox.udif("create --sign --verify").arg(&app).arg("a.dmg").bytes()?;
            sign(sandbox, &app, "")?;
            sandbox.udif("verify a.dmg --against").arg(&app).bytes().map(drop)
        },
    );
    checks.run("signing: MuJoCo's launcher comes out sound", |sandbox| {
        command!("bsdtar", "xf", MUJOCO.download()?, "*.app/*").bytes()?;
        sign(sandbox, Path::new("mujoco/MuJoCo_(mjpython).app"), "").map(drop)
    });
    checks.run(
        "signing: a changed framework, a script as the program, and data in MacOS",
        |sandbox| {
            let app = FLET.unpack_app(Path::new("in"))?;
            fs::write(app.join("Contents/Frameworks/App.framework/Resources/new.txt"), "new")?;
            fs::write(app.join("Contents/MacOS/data.json"), "{}")?;
            sign(sandbox, &app, "")?;
            fs::write(app.join("Contents/MacOS/Flet"), "#!/bin/sh\n")?;
            sign(sandbox, &app, "").map(drop)
        },
    );
    checks
        .run("signing: OpenSSL and rcodesign verify a certificate's signatures", with_certificate);
    Ok(())
}

fn signed_again(sandbox: &Sandbox<'_>, wheel: Wheel, expected: &Value) -> Result<()> {
    let theirs = wheel.unpack_app(Path::new("theirs"))?;
    let compare = |ours: &str| -> Result<()> {
        let found = sandbox.python("signing.py").arg("compare").arg(&theirs).arg(ours).json()?;
        ensure!(found == *expected, "{ours}: {found}");
        Ok(())
    };
    command!("cp", "-a", theirs, "Stripped.app").bytes()?;
    let flags = sandbox.python("signing.py").args(["strip", "Stripped.app", "."]).text()?;
    sandbox.udif("sign Stripped.app").args(flags.lines()).bytes()?;
    compare("Stripped.app")?;
    command!("cp", "-a", theirs, "Forced.app").bytes()?;
    sandbox.udif("sign Forced.app --force").bytes()?;
    compare("Forced.app")
}

fn sign(sandbox: &Sandbox<'_>, app: &Path, flags: &str) -> Result<Vec<String>> {
    sandbox.udif(&format!("sign {flags}")).arg(app).bytes()?;
    verify(sandbox, app)
}

/// Checks every page, seal and layout without udif. Gives the paths of the Mach-O files.
pub(super) fn verify(sandbox: &Sandbox<'_>, app: &Path) -> Result<Vec<String>> {
    let files = sandbox.python("signing.py").arg("verify").arg(app).text()?;
    ensure!(!files.is_empty(), "there is no Mach-O file");
    for file in files.lines() {
        // It takes a name with brackets at its end for the member of an archive.
        fs::copy(file, "program")?;
        let headers = command!("llvm-objdump", "--macho", "--private-headers", "program").text()?;
        ensure!(headers.contains("LC_CODE_SIGNATURE"), "{file}: LLVM finds no signature");
    }
    Ok(files.lines().map(String::from).collect())
}

fn with_certificate(sandbox: &Sandbox<'_>) -> Result<()> {
    let make = "req -x509 -newkey rsa:2048 -nodes -keyout key.pem -out certificate.pem -subj /CN=test \
        -addext extendedKeyUsage=codeSigning";
    command!("openssl").args(make.split_whitespace()).bytes()?;
    let flags = "--identity key.pem --identity certificate.pem --timestamp none";
    let app = FLET.unpack_app(Path::new("in"))?;
    sandbox.udif(&format!("create {flags} --verify")).arg(&app).arg("a.dmg").bytes()?;
    let files = sign(sandbox, &app, flags)?;
    for file in &files {
        command!("rcodesign", "verify", file).bytes()?;
    }
    for file in files.iter().map(String::as_str).chain(["a.dmg"]) {
        sandbox.python("signing.py").args(["message", file]).bytes()?;
        let verify = "cms -verify -binary -inform DER -in message.der -content directory.bin \
            -CAfile certificate.pem -purpose any";
        command!("openssl")
            .args(verify.split_whitespace())
            .bytes()
            .with_context(|| file.to_string())?;
    }
    Ok(())
}
