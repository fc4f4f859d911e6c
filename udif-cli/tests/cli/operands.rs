//! A variable that a script never set leaves an operand empty or gone. That costs no file.

use crate::sandbox::{Sandbox, words};

/// Whole lines that replace their output. `$` marks the words that are tried gone and empty.
const LINES: [&str; 25] = [
    "create $app.tar $old.dmg --format ULFO --force",
    "create $app.tar $old.dmg --format ULFO --force --unpack",
    "create $image.zip $new.dmg --format ULFO --force --size 10M",
    "create $sample.dmg $old.dmg --force",
    "create $Hello.app $old.dmg --format UDSB --force",
    "create $disk.sparsebundle $old.dmg --force",
    "create --volname $Name $hello.json old.dmg --force",
    "create --eula $terms.txt $Hello.app old.dmg --force --add-file t terms.txt 1 1",
    "create --entitlements $Hello.app/Contents/Info.plist $Hello.app old.dmg --force",
    "convert $sample.dmg $old.dmg --force",
    "extract $Hello.dmg $out --force",
    "preview $Hello.dmg $terms.txt --force",
    "resources $old.dmg --export $terms.txt --force",
    "resources sample.dmg --eula $terms.txt --output $old.dmg --force",
    "hdiutil create -ov -srcfolder $Hello.app $old.dmg",
    "hdiutil convert $sample.dmg -ov -format UDZO -o $old.dmg",
    "hdiutil segment -segmentCount 2 -ov -o $old.dmg $sample.dmg",
    "hdiutil makehybrid -hfs -ov -o $old.dmg $Hello.app",
    "diskutil image create from $sample.dmg $old.dmg",
    "create-dmg --overwrite $old.dmg $Hello.app",
    "appdmg $hello.json $old.dmg",
    "dmgbuild -s $hello.json Name $old.dmg",
    "dmg dmg $sample.img $old.dmg",
    "dmg2img $old.dmg $sample.img",
    "tiffutil -cathidpicheck $background.png $background@2x.png -out $terms.txt",
];
const FINGERPRINTS: &str = "find . -type f ! -name before -exec cksum {} + | sort";

#[test]
fn no_line_with_an_operand_gone_or_empty_changes_a_file() {
    let sandbox = Sandbox::new();
    sandbox.shell(&format!(
        "tar cf app.tar Hello.app; python3 -m zipfile -c image.zip Hello.dmg; echo Terms > terms.txt
        cp sample.dmg old.dmg; udif convert sample.dmg disk.sparsebundle
        mkdir out; echo mine > out/.DS_Store; {FINGERPRINTS} > before"
    ));
    let changed = format!("comm -23 before <({FINGERPRINTS})");
    for line in LINES.map(words) {
        for place in (0..line.len()).filter(|&place| line[place].starts_with('$')) {
            for replacement in [&[][..], &[""]] {
                let mut arguments: Vec<&str> =
                    line.iter().map(|word| word.trim_start_matches('$')).collect();
                arguments.splice(place..=place, replacement.iter().copied());
                // With an empty name for its volume, this is a whole line, and replaces its output.
                if !arguments.starts_with(&["create", "--volname", ""]) {
                    sandbox.command("").args(&arguments).output().unwrap();
                    assert_eq!(sandbox.shell(&changed), "", "{arguments:?}");
                }
            }
        }
    }
    sandbox.fails("extract Hello.dmg out '' --force", 2, "a PATH is empty");
}

#[test]
fn an_empty_volume_replaces_an_empty_file_or_with_a_size_an_image() {
    let sandbox = Sandbox::new();
    sandbox.write("empty.dmg", "");
    sandbox.ok("create empty.dmg --force");
    sandbox.fails("create sample.dmg --force", 2, "give the empty volume a size");
    sandbox.ok("create sample.dmg --force --size 2M");
    sandbox.ok("create sample.img --force --free 1M");
    sandbox.fails("create hello.json --format UDZO --force --size 2M", 2, "no source was given");
    sandbox.fails("create Hello.dmg", 2, "already exists");
}
