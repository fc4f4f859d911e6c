//! `udif check`, on the apps in `testdata/signed`: sound, and broken in one way at a time.

use std::collections::BTreeSet;

use serde_json::{Value, json};
use udif_read::FindingCode;

use crate::sandbox::{Sandbox, assert_has};

/// Short names for the scripts below. `patch FILE OFFSET` changes one byte, and `after FILE TEXT`
/// gives the offset of the last `TEXT`.
const PRELUDE: &str = r#"
    C=A.app/Contents; KIT=$C/Frameworks/Kit.framework
    part() { tail -c +5 "../parts/$1" > "$2"; chmod 755 "$2"; }
    patch() { printf '\125' | dd of="$1" bs=1 seek="$2" conv=notrunc 2> /dev/null; }
    after() { LC_ALL=C grep -abo "$2" "$1" | tail -1 | cut -d: -f1; }
    unsigned() { rm -rf $C/_CodeSignature $C/Helpers $C/Frameworks $C/MacOS/tool; part x86_64.unsigned $C/MacOS/Sound; }
"#;

/// A sandbox with the apps of `Signed.dmg` in `all/`.
pub(crate) fn with_apps() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.ok("extract signed/Signed.dmg all");
    sandbox
}

/// Copies the sound app to `all/work/A.app`, and runs `script` beside it.
pub(crate) fn alter(sandbox: &Sandbox, script: &str) {
    let copy =
        "umask 022; rm -rf all/work; mkdir all/work; cd all/work; cp -RPp ../Sound.app A.app";
    sandbox.shell(&format!("{copy}\n{PRELUDE}\n{script}"));
}

/// Each error and warning, as `severity code path`, without the app's own path in front.
fn faults(report: &Value) -> BTreeSet<String> {
    let findings = report["findings"].as_array().unwrap().iter();
    let describe = |finding: &Value| {
        let [severity, code, path] =
            ["severity", "code", "path"].map(|key| finding[key].as_str().unwrap());
        let path = path.strip_prefix("A.app/Contents/").unwrap_or(path);
        format!("{severity} {code} {}", path.replace("Frameworks/Kit.framework", "KIT"))
    };
    findings.filter(|finding| finding["severity"] != "note").map(describe).collect()
}

/// Each row is a script that alters the sound app, and exactly the faults that it must cause.
#[track_caller]
fn assert_rows(flags: &str, rows: &[(&str, &[&str])]) {
    let sandbox = with_apps();
    let mut wrong = Vec::new();
    for (script, expected) in rows {
        alter(&sandbox, script);
        let output = sandbox.command(&format!("check all/work --json {flags}")).output().unwrap();
        let report: Value = serde_json::from_slice(&output.stdout).unwrap();
        let has_error = expected.iter().any(|fault| fault.starts_with("error"));
        if faults(&report) != expected.iter().map(|fault| fault.to_string()).collect()
            || (output.status.code(), &report["ok"]) != (Some(has_error.into()), &json!(!has_error))
        {
            wrong.push(format!("{script}\n  gave {:?}", faults(&report)));
        }
    }
    assert!(wrong.is_empty(), "{}", wrong.join("\n"));
}

#[test]
fn a_sound_image_passes_and_is_described() {
    let report = Sandbox::new().json("check signed/Signed.dmg");
    assert_eq!((&report["ok"], faults(&report)), (&json!(true), BTreeSet::new()));
    let signature = &report["image_signature"];
    // The certificate has a Developer ID's name and marks, but is not from Apple.
    assert_eq!((&signature["kind"], &signature["intact"]), (&json!("other"), &json!(true)));
    assert_eq!(signature["signer"], "Developer ID Application: udif tests");
    assert_eq!(report["image_ticket"], Value::Null);

    let bundles = report["bundles"].as_array().unwrap();
    assert_eq!(bundles.len(), 7);
    assert!(bundles.iter().all(|bundle| bundle["intact"] == true));
    let find = |path: &str| bundles.iter().find(|bundle| bundle["path"] == path).unwrap();
    assert_eq!(find("AdHoc.app")["kind"], "ad-hoc");
    let expected = json!({
        "path": "Sound.app",
        "kind": "other",
        "identifier": "org.example.sound",
        "team": "TEAMA",
        "signer": "Developer ID Application: udif tests",
        "cdhashes": ["9a3c6ad7aec6a94934fe009d8cca8bdbf149ac6b", "f9211dc173a072eea033f244c6ad5f158049cd6f"],
        "intact": true,
        "ticket": null,
    });
    assert_eq!(*find("Sound.app"), expected);
}

#[test]
fn cdhashes_are_those_that_rcodesign_sealed() {
    let sandbox = with_apps();
    let seal =
        String::from_utf8(sandbox.read("all/AdHoc.app/Contents/_CodeSignature/CodeResources"))
            .unwrap();
    let report = sandbox.json("check all/AdHoc.app/Contents/Frameworks/Kit.framework");
    let hashes = report["bundles"][0]["cdhashes"].as_array().unwrap();
    assert_eq!(hashes.len(), 2);
    hashes.iter().for_each(|hash| assert_has(&seal, &format!("cdhash H{hash}")));
}

#[test]
fn harmless_changes_are_no_faults() {
    assert_rows(
        "",
        &[
            ("true", &[]),
            (
                "rm -r $C/Resources/fr.lproj; touch $C/Resources/.DS_Store A.app/.DS_Store; mkdir $C/Resources/new",
                &[],
            ),
            ("chmod 644 $KIT/Versions/A/Kit; chmod g+w $C/Info.plist", &[]),
            (
                "ln -s /Applications Applications; ln -s nowhere stray; mkdir org.example.app; touch secret; chmod 600 secret",
                &[],
            ),
            ("part two-digests tool; part linker other; part x86_64.unsigned third", &[]),
            ("unsigned; ln -s /usr/bin/python3 $C/MacOS/python; touch $C/._x", &[]),
            ("unsigned; printf '#!/bin/sh\\n' > $C/MacOS/Sound", &[]),
            ("unsigned; mkdir -p $C/R.bundle/Contents; cp $C/Info.plist $C/R.bundle/Contents", &[]),
            ("unsigned; printf '\\312\\376\\272\\276\\0\\0\\0\\64' > $C/Resources/A.class", &[]),
            ("unsigned; echo '{ CFBundleExecutable = Sound; }' > $C/Info.plist", &[]),
        ],
    );
}

#[test]
fn a_bundle_must_have_its_parts() {
    assert_rows(
        "",
        &[
            ("rm $C/Info.plist", &["error info-plist-missing Info.plist"]),
            (
                "unsigned; echo '<plist><dict>' > $C/Info.plist",
                &["error info-plist-invalid Info.plist"],
            ),
            ("rm $C/MacOS/Sound", &["error executable-missing MacOS/Sound"]),
            (
                "unsigned; printf '\\177ELF' > $C/MacOS/Sound",
                &["error not-a-mac-program MacOS/Sound"],
            ),
            (
                "unsigned; printf '#!/bin/sh\\r\\n' > $C/MacOS/Sound",
                &["error not-a-mac-program MacOS/Sound"],
            ),
            (
                "unsigned; head -c 21000 ../Sound.app/Contents/MacOS/tool > $C/MacOS/Sound",
                &["error program-damaged MacOS/Sound"],
            ),
            ("chmod 644 $C/MacOS/Sound", &["error not-executable MacOS/Sound"]),
            ("chmod 644 $C/MacOS/tool", &["warning not-executable MacOS/tool"]),
            (
                "chmod 644 $C/Helpers/Helper.app/Contents/MacOS/Helper",
                &["error not-executable Helpers/Helper.app/Contents/MacOS/Helper"],
            ),
            ("chmod -R go= A.app", &["warning owner-only A.app"]),
            ("chmod 666 $C/Info.plist", &["warning world-writable Info.plist"]),
        ],
    );
}

#[test]
fn a_signature_must_hold() {
    assert_rows(
        "",
        &[
            ("patch $C/MacOS/tool 21000", &["error code-modified MacOS/tool"]),
            (
                "patch $KIT/Versions/A/Kit $(after $KIT/Versions/A/Kit codecode)",
                &["error code-modified KIT/Versions/A/Kit"],
            ),
            (
                "patch $C/MacOS/Sound $(after $C/MacOS/Sound TEAMA)",
                &["error signature-invalid MacOS/Sound", "error mixed-teams MacOS/Sound"],
            ),
            (
                "patch $C/MacOS/Sound $(after $C/MacOS/Sound org.example.sound)",
                &["error signature-invalid MacOS/Sound"],
            ),
            (
                "cp ../Debug.app/Contents/MacOS/Debug t; patch t $(after t get-task)",
                &["error signature-invalid t"],
            ),
            ("part two-digests t; patch t $(after t two-digests)", &["error signature-invalid t"]),
            ("echo >> $C/Info.plist", &["error info-plist-modified Info.plist"]),
            (
                "echo >> $C/_CodeSignature/CodeResources",
                &["error seal-modified _CodeSignature/CodeResources"],
            ),
            ("rm -r $C/_CodeSignature", &["error seal-missing _CodeSignature/CodeResources"]),
            ("unsigned; part linker $C/MacOS/Sound", &["error seal-missing A.app"]),
            ("part x86_64.unsigned $C/MacOS/Sound", &["warning seal-without-signature A.app"]),
            ("unsigned; part arm64.unsigned $C/MacOS/Sound", &["error arm64-unsigned MacOS/Sound"]),
            ("part wrong-requirement t", &["warning requirement-not-met t"]),
            ("printf s8ch > $C/CodeResources", &["warning ticket-invalid A.app"]),
        ],
    );
}

#[test]
fn a_seal_names_each_item_that_differs() {
    assert_rows(
        "",
        &[
            (
                "touch $C/Resources/a $C/b",
                &["error sealed-item-added Resources/a", "error sealed-item-added b"],
            ),
            (
                "rm $C/MacOS/tool $C/Resources/link",
                &[
                    "error sealed-item-missing MacOS/tool",
                    "error sealed-item-missing Resources/link",
                ],
            ),
            (
                "echo >> $C/Resources/fr.lproj/Words.strings",
                &["error sealed-item-modified Resources/fr.lproj/Words.strings"],
            ),
            (
                "rm $C/Resources/link; cp $C/Resources/readme.txt $C/Resources/link",
                &["error sealed-item-modified Resources/link"],
            ),
            (
                "echo >> $C/Helpers/Helper.app/Contents/Resources/readme.txt",
                &["error sealed-item-modified Helpers/Helper.app/Contents/Resources/readme.txt"],
            ),
            (
                "cp ../AdHoc.app/Contents/MacOS/tool $C/MacOS",
                &["error nested-code-mismatch MacOS/tool"],
            ),
            (
                "part x86_64.unsigned $C/MacOS/tool",
                &["error nested-code-mismatch MacOS/tool", "warning processor-missing MacOS/tool"],
            ),
            (
                "rm -r $C/Helpers; cp -Rp ../AdHoc.app/Contents/Helpers $C",
                &["error nested-code-mismatch Helpers/Helper.app"],
            ),
            (
                "touch $C/Resources/._readme.txt",
                &["error stray-apple-double Resources/._readme.txt"],
            ),
            ("touch A.app/._Contents", &["warning stray-apple-double A.app/._Contents"]),
            ("touch A.app/notes.txt", &["warning not-strict A.app/notes.txt"]),
            ("echo >> $C/MacOS/tool", &["warning not-strict MacOS/tool"]),
        ],
    );
}

#[test]
fn links_must_survive() {
    const TO_TEXT: &str =
        r#"for l in $(find $KIT -type l); do t=$(readlink $l); rm $l; printf %s $t > $l; done"#;
    assert_rows(
        "",
        &[
            (
                "cp -RL $KIT k; rm -r $KIT; mv k $KIT",
                &["error framework-links-lost KIT/Versions/Current"],
            ),
            (TO_TEXT, &["error framework-links-lost KIT/Versions/Current"]),
            ("find $KIT -type l -delete", &["error framework-links-lost KIT/Versions/Current"]),
            ("unsigned; ln -s gone $C/Resources/l", &["warning link-dangling Resources/l"]),
            (
                "unsigned; ln -s /home/me/lib $C/Resources/l",
                &["warning link-leads-out Resources/l"],
            ),
            (
                "unsigned; touch x; ln -s ../../../x $C/Resources/l",
                &["warning link-leads-out Resources/l"],
            ),
            ("ln -s ../Sound.app B.app", &["error link-leads-out B.app"]),
        ],
    );
}

#[test]
fn a_hardened_program_loads_only_its_teams_libraries() {
    let sandbox = with_apps();
    alter(&sandbox, "part other-team $KIT/Versions/A/Kit");
    let found = faults(&sandbox.json("check all/work --release"));
    assert!(found.contains("error library-validation MacOS/Sound"), "{found:?}");
    assert!(found.contains("error mixed-teams KIT/Versions/A/Kit"), "{found:?}");
}

#[test]
fn a_release_asks_for_more() {
    assert_rows(
        "--release",
        &[
            (
                "rm -r A.app; cp -Rp ../Debug.app A.app",
                &[
                    "error not-developer-id A.app",
                    "error no-time-stamp A.app",
                    "error no-hardened-runtime A.app",
                    "error debuggable A.app",
                ],
            ),
            (
                "unsigned; part linker $C/Resources/t",
                &[
                    "error not-signed A.app",
                    "error not-developer-id Resources/t",
                    "error no-hardened-runtime Resources/t",
                    "warning processor-missing Resources/t",
                ],
            ),
            ("rm -r A.app", &["warning no-code ."]),
        ],
    );
    let sandbox = with_apps();
    alter(&sandbox, "touch A.app/notes.txt");
    let found = faults(&sandbox.json("check all/work --release"));
    assert!(found.contains("error not-strict A.app/notes.txt"), "{found:?}");
    assert!(!found.contains("error no-hardened-runtime A.app"), "{found:?}");
}

#[test]
fn a_form_that_is_not_implemented_is_not_called_broken() {
    let sandbox = with_apps();
    // The hash type lies 37 bytes into the code directory, which follows a table of three blobs
    // in the first slice.
    alter(&sandbox, "patch $C/MacOS/tool $((16384 + 12304 + 36 + 37))");
    let report = sandbox.json("check all/work/A.app");
    assert_eq!((faults(&report), &report["bundles"][0]["intact"]), (BTreeSet::new(), &Value::Null));
    assert_has(&report["findings"].to_string(), "cannot-tell");
}

#[test]
fn archives_and_lone_programs_are_checked_and_other_files_refused() {
    let sandbox = with_apps();
    alter(&sandbox, "patch $C/MacOS/tool 21000; tar cf a.tar A.app");
    sandbox.fails("check all/work/a.tar", 1, "code-modified");
    sandbox.fails("check all/work/A.app/Contents/MacOS/tool", 1, "code-modified");
    assert_has(&sandbox.ok("check all/Sound.app/Contents/MacOS/tool"), "intact");
    assert_eq!(sandbox.ok("check all/Sound.app --quiet"), "");
    sandbox.fails("check hello.json", 2, "not a disk image");
}

#[test]
fn the_manual_lists_every_code() {
    let manual = include_str!("../../../docs/checking.md");
    FindingCode::ALL.iter().for_each(|code| assert_has(manual, &format!("| `{code}` |")));
}
