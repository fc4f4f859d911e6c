//! Archives that real programs made must give the same image as the folder that they hold.

use anyhow::Result;

use super::checks::{Checks, Sandbox};
use super::corpus::Sample;
use crate::process::{Run, command, require};

/// An app with links, modes, long and accented names, a file with holes and a file of many chunks.
const MAKE_APP: &str = r#"
    long=$(printf 'long name %.0s' {1..15})
    mkdir -p My.app/Contents/{MacOS,Empty,"$long/$long"}
    cd My.app/Contents
    echo '<plist version="1.0"><dict/></plist>' > Info.plist
    printf '#!/bin/sh\n' > MacOS/My && chmod 755 MacOS/My
    echo text > "$long/$long/Grüße 日本語" && : > nothing
    ln -s "$long/$long" far && ln -s MacOS/My near
    seq 900000 > large
    for mib in 1 2 3 4 5 6; do echo data | dd of=holes bs=1M seek=$mib status=none; done
"#;

/// What only tar can hold: a hard link, and an attribute with a line break in it.
const ADD_FOR_TAR: &str = r#"
    ln My.app/Contents/Info.plist My.app/Contents/same
    python3 -c "import os; os.setxattr('My.app/Contents/large', 'user.com.apple.cs.A', b'a\nb\0')"
"#;

/// Each line writes the file `archive.zip`.
const ZIPS: &[(&str, &str)] = &[
    ("Info-ZIP", "zip -qry archive.zip My.app"),
    ("Info-ZIP, Zip64", "zip -qry -fz archive.zip My.app"),
    (
        "Info-ZIP, stored, without folders",
        "zip -qry -0 -D archive.zip My.app; zip -q archive.zip My.app/Contents/Empty",
    ),
    ("Info-ZIP, to a pipe", "zip -qry - My.app | cat > archive.zip"),
    ("7-Zip", "7zz a -snl archive.zip My.app"),
    ("7-Zip, bzip2", "7zz a -snl -mm=bzip2 -mx1 archive.zip My.app"),
    ("bsdtar's zip", "bsdtar --format zip -cf archive.zip My.app"),
];

/// Each line writes the file `archive.tar`, whatever its compression.
const TARS: &[(&str, &str)] = &[
    ("GNU tar, pax, gzip", "tar --xattrs -czf archive.tar My.app"),
    ("GNU tar, pax, sparse, bzip2", "tar --xattrs -S -cjf archive.tar ./My.app"),
    ("bsdtar, xz", "bsdtar --options xz:compression-level=1 -cJf archive.tar My.app"),
    (
        "bsdtar, Base64 attributes",
        "bsdtar --format pax --options xattrheader=LIBARCHIVE -cf archive.tar My.app",
    ),
];

/// These keep no attributes.
const PLAIN_TARS: &[(&str, &str)] = &[
    ("GNU tar, its own format, sparse", "tar --format gnu -S -cf archive.tar My.app"),
    ("Python's tarfile", "python3 -m tarfile -c archive.tar My.app"),
];

pub(super) fn check(checks: &mut Checks, _corpus: &[Sample]) -> Result<()> {
    for (program, package) in [("7zz", "7zip"), ("bsdtar", "libarchive-tools"), ("zip", "zip")] {
        require(program, &format!("apt-get install {package}"))?;
    }
    let kinds = [(ZIPS, "", "zip"), (TARS, ADD_FOR_TAR, "tar"), (PLAIN_TARS, "", "tar")];
    for (archivers, addition, extension) in kinds {
        for (name, line) in archivers {
            checks.run(&format!("an archive by {name}"), |sandbox| {
                for script in [MAKE_APP, addition, line] {
                    shell(sandbox, script)?;
                }
                shell(
                    sandbox,
                    &format!(
                        r#""$UDIF" create My.app folder.img
                       "$UDIF" create archive.{extension} archive.img --unpack --verify
                       "$UDIF" verify archive.img --against My.app
                       cmp folder.img archive.img"#
                    ),
                )
            });
        }
    }
    Ok(())
}

fn shell(sandbox: &Sandbox<'_>, script: &str) -> Result<()> {
    let mut bash = command!("bash", "-o", "pipefail", "-ec", script);
    // Archives round dates in different ways, so all dates are capped at one in the past.
    bash.env("UDIF", sandbox.udif).env("SOURCE_DATE_EPOCH", "1000000000").env("LC_ALL", "C.UTF-8");
    bash.text().map(drop)
}
