//! Archives that real programs made give the same image as the folder that they hold, and the same
//! tree as bsdtar makes of them.

use anyhow::Result;

use super::checks::{Checks, Sandbox};
use crate::corpus::Sample;
use crate::process::{Run, command, require};

/// An app with links, modes, long and accented names, a file with holes and a file of many chunks.
pub(super) const MAKE_APP: &str = r#"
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
    ("7-Zip", "7zz a -snl archive.zip My.app"),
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

/// More programs and forms. Each line writes `archive`, and may lose links or modes on the way.
const COMPARED_WITH_BSDTAR: &[(&str, &str)] = &[
    ("Java's jar", "jar --create --no-manifest --file archive My.app"),
    ("Java's jar, stored", "jar --create --no-manifest --no-compress --file archive My.app"),
    ("Python's zipfile", "python3 -m zipfile -c archive My.app"),
    (
        "Info-ZIP, as for MS-DOS",
        "mkdir APP; echo a > APP/A.TXT; echo b > APP/B; zip -qrk archive.zip APP; mv archive.zip archive",
    ),
    (
        "Info-ZIP, with a comment",
        "echo comment | zip -qryz archive.zip My.app; mv archive.zip archive",
    ),
    // Info-ZIP writes no link to a pipe, and bsdtar reads none in bzip2 or xz.
    ("Info-ZIP, to a pipe", "find -type l -delete; zip -qr - My.app | cat > archive"),
    ("7-Zip, bzip2", "find -type l -delete; 7zz a -mm=bzip2 -mx1 a.zip My.app; mv a.zip archive"),
    ("7-Zip, xz", "find -type l -delete; 7zz a -mm=xz -mx1 a.zip My.app; mv a.zip archive"),
    ("7-Zip's tar", "7zz a -ttar -snl archive.tar My.app; mv archive.tar archive"),
    ("7-Zip's pax", "7zz a -ttar -mm=pax -snl archive.tar My.app; mv archive.tar archive"),
    ("bsdtar's zip, padded in a pipe", "bsdtar --format zip -cf - My.app | cat > archive"),
    ("bsdtar's Zip64", "bsdtar --format zip --options zip64 -cf archive My.app"),
    ("bsdtar's GNU format", "bsdtar --format gnutar -cf archive My.app"),
    ("GNU tar, with a label", "tar --format gnu --label 'Build 7' -cf archive My.app"),
    ("GNU tar, pax with a label", "tar --format pax --label 'Build 7' -cf archive My.app"),
    ("GNU tar, incremental", "tar --format gnu --listed-incremental state -cf archive My.app"),
    ("GNU tar, dated 1960", "tar --format gnu --mtime 1960-01-01 -cf archive My.app"),
    ("GNU tar, v7", "tar --format v7 -cf archive My.app/Contents/{MacOS,near,large}"),
    ("GNU tar, ustar", "tar --format ustar -cf archive My.app/Contents/{MacOS,near,large}"),
    ("Git", "git init -q; git add My.app; git archive -o archive --format tar $(git write-tree)"),
    (
        "Python's zipfile, with 70,000 items",
        r#"python3 -c "import zipfile
with zipfile.ZipFile('archive', 'w') as z: [z.writestr(f'{n % 70}/{n}', '') for n in range(70000)]""#,
    ),
];

/// Names, kinds, contents and links must agree. So must the execute bits of the scripts, unless the
/// archive has no modes: then udif adds them.
const SAME_AS_BSDTAR: &str = r#"
mkdir theirs; bsdtar -xf "$ARCHIVE" -C theirs --no-xattrs
"$UDIF" extract -q "$ARCHIVE" ours; diff -r --no-dereference theirs ours
programs() { (cd "$1"; find . -type f -perm -100 | sort); }
test -z "$(comm -23 <(programs theirs) <(programs ours))"
"#;

pub(super) fn check(checks: &mut Checks, _corpus: &[Sample]) -> Result<()> {
    for program in ["7zz", "bsdtar", "git", "jar", "zip"] {
        require(program, ".ci/install")?;
    }
    for (name, line) in COMPARED_WITH_BSDTAR {
        checks.run(&format!("archives: bsdtar agrees on {name}"), |sandbox| {
            shell(sandbox, MAKE_APP)?;
            shell(sandbox, &format!("{line}\nARCHIVE=archive {SAME_AS_BSDTAR}"))
        });
    }
    let kinds = [(ZIPS, "", "zip"), (TARS, ADD_FOR_TAR, "tar"), (PLAIN_TARS, "", "tar")];
    for (archivers, addition, extension) in kinds {
        for (name, line) in archivers {
            checks.run(
                &format!("archives: {name} gives the folder's image and bsdtar's tree"),
                |sandbox| {
                    for script in [MAKE_APP, addition, line] {
                        shell(sandbox, script)?;
                    }
                    shell(
                        sandbox,
                        &format!(
                            r#""$UDIF" create My.app folder.img
                       "$UDIF" create archive.{extension} archive.img --unpack --verify
                       "$UDIF" verify archive.img --against My.app
                       cmp folder.img archive.img
                            ARCHIVE=archive.{extension} {SAME_AS_BSDTAR}"#
                        ),
                    )
                },
            );
        }
    }
    Ok(())
}

pub(super) fn shell(sandbox: &Sandbox<'_>, script: &str) -> Result<()> {
    let mut bash = command!("bash", "-o", "pipefail", "-ec", script);
    // Archives round dates in different ways, so all dates are capped at one in the past.
    bash.env("UDIF", sandbox.udif).env("SOURCE_DATE_EPOCH", "1000000000").env("LC_ALL", "C.UTF-8");
    bash.text().map(drop)
}
