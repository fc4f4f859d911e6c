//! Installer packages: bsdtar and 7-Zip must find the files that we find.

use anyhow::Result;

use super::archives::{MAKE_APP, shell};
use super::checks::Checks;
use crate::corpus::Sample;
use crate::process::require;
use crate::project;

/// Each line writes `My.pkg` of the folder `root`. `package` is `testdata/package.py`.
const PACKAGES: &[(&str, &str)] = &[
    ("odc in gzip", "package root My.pkg"),
    ("newc in bzip2, with MD5", "package root My.pkg --cpio newc --compression bzip2 --hash md5"),
    ("plain cpio with checksums", "package root My.pkg --cpio crc --compression none"),
    ("bsdtar's xar and odc", "by_bsdtar odc gzip"),
    ("bsdtar's xar in bzip2, and its newc", "by_bsdtar newc bzip2"),
    ("bsdtar's xar in xz, and GNU cpio", "CPIO=gnu by_bsdtar odc xz"),
];

const MAKERS: &str = r#"
mkdir root; mv My.app root; ln root/My.app/Contents/Info.plist root/same
package() { python3 "$TESTDATA/package.py" "$@"; }
by_bsdtar() {
    mkdir flat; echo '<pkg-info identifier="a"/>' > flat/PackageInfo
    if [ "${CPIO-}" ]; then (cd root; find . | cpio -o -H "$1"); else bsdtar --format "$1" -cf - -C root .; fi |
        gzip > flat/Payload
    bsdtar --format xar --options "compression=$2" -cf My.pkg -C flat PackageInfo Payload
}
"#;

const SAME_AS_BSDTAR: &str = r#"
"$UDIF" extract -q My.pkg ours
mkdir theirs; bsdtar -xOf My.pkg Payload | bsdtar -xpf - -C theirs
diff -r --no-dereference theirs ours/Payload; diff -r --no-dereference root ours/Payload
modes() { (cd "$1"; find . -type f -printf '%p %m %n\n' | sort); }
diff <(modes theirs) <(modes ours/Payload)
bsdtar -xOf My.pkg PackageInfo | cmp - ours/PackageInfo
"#;

/// 7-Zip takes off one layer at a time, and is told to keep links out of it.
const SAME_AS_7_ZIP: &str = r#"
"$UDIF" extract -q My.pkg ours
7zz x -txar -oxar My.pkg; cmp xar/PackageInfo ours/PackageInfo
7zz x -so xar/Payload > payload.cpio; 7zz x -otheirs payload.cpio '-xr!near' '-xr!far'
diff -r -x near -x far theirs ours/Payload
"#;

pub(super) fn check(checks: &mut Checks, _: &[Sample]) -> Result<()> {
    for program in ["7zz", "bsdtar", "cpio"] {
        require(program, ".ci/install")?;
    }
    let testdata = project::root().join("testdata");
    let mut compare = |peer: &str, name: &str, line: &str, comparison: &str| {
        checks.run(&format!("installers: {peer} agrees on {name}"), |sandbox| {
            std::os::unix::fs::symlink(&testdata, "testdata")?;
            shell(sandbox, MAKE_APP)?;
            shell(sandbox, &format!("TESTDATA=testdata {MAKERS}{line}{comparison}"))
        });
    };
    for (name, line) in PACKAGES {
        compare("bsdtar", name, line, SAME_AS_BSDTAR);
    }
    for (name, line) in [PACKAGES[0], PACKAGES[3]] {
        compare("7-Zip", name, line, SAME_AS_7_ZIP);
    }
    Ok(())
}
