//! `udif bundle` on programs that Zig cross-builds, judged by LLVM's tools, LIEF, Python's
//! `plistlib` and Pillow.

use anyhow::Result;

use super::checks::Checks;
use crate::corpus::Sample;
use crate::process::{Run, require};
use crate::project;

pub(super) fn check(checks: &mut Checks, _: &[Sample]) -> Result<()> {
    require("llvm-objdump", ".ci/install")?;
    for (case, name) in [
        ("joined", "two programs are joined as llvm-lipo joins them"),
        ("library", "a chain of libraries is mended as llvm-install-name-tool mends it"),
        ("tight", "a full header is refused, and the flag that is named gives room"),
        ("foreign", "programs for Linux and Windows are refused"),
        ("info", "plistlib reads Info.plist back"),
        ("icon", "Pillow reads each size of the icon"),
    ] {
        checks.run(&format!("bundle: {name}"), |sandbox| {
            let sources = project::root().join("testdata/greeter");
            sandbox.python("bundle.py").arg(case).arg(sandbox.udif).arg(sources).bytes().map(drop)
        });
    }
    Ok(())
}
