//! Processors, versions, entitlements, `Info.plist`, Electron and the rules for a release.

use super::fixture::*;
use crate::sandbox::assert_has;

const SANDBOX: &str = "<key>com.apple.security.app-sandbox</key><true/>";
const INHERIT: &str = "<key>com.apple.security.inherit</key><true/>";
const MODULES: &str = "Resources/app.asar.unpacked/node_modules";

#[test]
fn a_module_needs_a_build_for_the_apps_processor_in_its_own_package() {
    let at = |path: &str| format!("{MODULES}/{path}");
    app(program())
        .code(&at("@k/k-darwin-arm64/k.node"), plug_in().on(&[ARM64]))
        .code(&at("other/k.node"), plug_in())
        .file(&at("l/prebuilds/linux-x64/l.node"), "\x7FELF")
        .file(&at("l/tool.exe"), "MZ")
        .signed(&[])
        .has(&[
            &format!("warning processor-missing {}", at("@k/k-darwin-arm64/k.node")),
            &format!("warning foreign-code {}", at("l/prebuilds/linux-x64/l.node")),
        ])
        .code(&at("@k/k-darwin-x64/k.node"), plug_in())
        .code(&at("l/prebuilds/darwin-x64/binding.node"), plug_in())
        .code(&at("l/starter"), program())
        .shell(&format!("chmod 644 {}", at("l/starter")))
        .signed(&[])
        .has(&[&format!("warning not-executable {}", at("l/starter"))]);
}

#[test]
fn code_may_not_need_a_newer_system_than_the_app_admits() {
    let newer = |code: Code| code.with(|code| code.minimum = version(13, 0));
    app(newer(program()))
        .code("MacOS/tool", newer(program()))
        .has(&["warning needs-newer-macos MacOS/main"])
        .code("MacOS/main", program().loads_weakly("@loader_path/new"))
        .code("MacOS/new", newer(library("new")))
        .has(&["warning needs-newer-macos MacOS/tool"])
        .info(&key("LSMinimumSystemVersion", "13"))
        .has(&[]);
}

#[test]
fn a_script_needs_its_interpreter_and_must_ask_for_arm64() {
    let mut app = app(program());
    for line in ["/bin/sh -e", " /usr/bin/env -S bash", "/usr/bin/perl"] {
        app = app.file("MacOS/main", format!("#!{line}\n")).has(&[]);
    }
    for line in ["/usr/bin/python", "/usr/bin/env node", "/usr/bin/bash", "/usr/bin/python3"] {
        app = app.file("MacOS/main", format!("#!{line}\n"));
        app = app.has(&["warning interpreter-missing MacOS/main"]);
    }
    app.file("MacOS/main", "#!/bin/sh\n")
        .code("Resources/real", program().on(&[ARM64]))
        .signed(&[])
        .has(&["warning asks-for-rosetta My.app"])
        .info("<key>LSArchitecturePriority</key><array><string>arm64</string></array>")
        .signed(&[])
        .has(&[]);
}

#[test]
fn info_plist_must_have_its_values() {
    let (odd, array) = ("warning info-plist-value Info.plist", "<array/>");
    let rows: [(String, &[&str]); 8] = [
        (key("CFBundleIdentifier", ""), &[odd]),
        (key("CFBundleVersion", "@VERSION@"), &[odd]),
        (key("LSMinimumSystemVersion", "${OLDEST}"), &[odd]),
        (format!("<key>CFBundleVersion</key>{array}"), &[odd]),
        ("<key>LSRequiresIPhoneOS</key><true/>".into(), &[odd]),
        (key("NSHumanReadableCopyright", "$5 (me@example.org)"), &[]),
        (key("CFBundlePackageType", "BNDL"), &["warning wrong-package-type Info.plist"]),
        (key("CFBundleIconFile", "My"), &["warning icon-missing Info.plist"]),
    ];
    let mut app = app(program());
    for (more, expected) in rows {
        app = app.info(&more).has(expected);
    }
    app.file("Resources/My.icns", "icns").has(&[]);
}

/// A CMS message around `content`, with a signer who has signed nothing.
fn profile(content: &str) -> Vec<u8> {
    let der = |tag: u8, parts: &[&[u8]]| {
        let body = parts.concat();
        let [high, low] = (body.len() as u16).to_be_bytes();
        let head = if body.len() < 128 { vec![tag, low] } else { vec![tag, 0x82, high, low] };
        [head, body].concat()
    };
    let oid = |last: u8| der(6, &[b"\x2A\x86\x48\x86\xF7\x0D\x01\x07", &[last]]);
    let (version, algorithm) = (der(2, &[&[3]]), der(0x30, &[&oid(0)]));
    let signer = der(0x30, &[&version, &der(0x80, &[b"k"]), &algorithm, &algorithm, &der(4, &[])]);
    let inner = der(0x30, &[&oid(1), &der(0xA0, &[&der(4, &[plist(content).as_bytes()])])]);
    let signed = der(0x30, &[&version, &der(0x31, &[]), &inner, &der(0x31, &[&signer])]);
    der(0x30, &[&oid(2), &der(0xA0, &[&signed])])
}

#[test]
fn a_restricted_entitlement_needs_a_profile_that_holds() {
    let restricted = key("com.apple.developer.team-identifier", "T");
    let expired = profile("<key>ExpirationDate</key><date>2020-01-02T03:04:05Z</date>");
    app(program())
        .signed_regardless("<key>com.apple.security.app-sandbox</key><true>")
        .has(&["error entitlements-invalid MacOS/main"])
        .signed_regardless(&restricted)
        .has(&["error entitlement-not-granted MacOS/main"])
        .file("embedded.provisionprofile", expired)
        .signed_regardless(&restricted)
        .has(&[
            "error entitlement-not-granted MacOS/main",
            "error profile-expired embedded.provisionprofile",
            "warning profile-for-listed-macs embedded.provisionprofile",
        ])
        .signed(&[("MacOS/main", SANDBOX)])
        .has(&[]);
}

#[test]
fn an_extension_has_a_sandbox_and_a_helper_only_inherits_one() {
    const LOOK: &str = "PlugIns/Look.appex/Contents/MacOS/Look";
    let inheriting = format!("{SANDBOX}{INHERIT}");
    let greedy = format!("{inheriting}<key>com.apple.security.network.client</key><true/>");
    let mut app =
        app(program()).bundle("PlugIns/Look.appex", program()).code("MacOS/tool", program());
    app = app.signed(&[]).has(&["warning extension-not-sandboxed PlugIns/Look.appex"]);
    for (of_tool, is_sound) in [(SANDBOX, false), (&greedy, false), (&inheriting, true)] {
        app = app.signed(&[("MacOS/main", SANDBOX), (LOOK, SANDBOX), ("MacOS/tool", of_tool)]);
        app = app.has(if is_sound { &[] } else { &["warning sandbox-not-inherited MacOS/tool"] });
    }
}

fn electron(processor: u32, fuses: &str) -> App {
    let text = format!("dL7pKGdnNz796PbbjQWNKmHXBZaB9tsX\x01\x08{fuses}").into_bytes();
    let framework = library("E").on(&[processor]).with(|code| code.text = text);
    let (name, info) = ("Electron Framework", plist(""));
    app(program().on(&[processor]))
        .code(&format!("Frameworks/{name}.framework/{name}"), framework)
        .file(&format!("Frameworks/{name}.framework/Info.plist"), info)
        .bundle("Frameworks/My Helper.app", program().on(&[processor]))
}

#[test]
fn electron_needs_its_helpers_its_archives_hash_and_jit() {
    // `printf {} | sha256sum`
    let hash = key("hash", "44136fa355b3678a1146ad16f7e8649e94fb4fc21fe77e8310c060f61caaff8a");
    let info = format!(
        "<key>ElectronAsarIntegrity</key><dict><key>Resources/app.asar</key><dict>{hash}</dict></dict>"
    );
    let archive =
        |table: &str| [&[4u32, 12, 8, 2].map(u32::to_le_bytes).concat(), table.as_bytes()].concat();
    let stale = ["warning asar-hash-stale Resources/app.asar"];
    electron(X86_64, "00001000")
        .file("Resources/app.asar", archive("{}"))
        .has(&stale)
        .info(&info)
        .has(&[])
        .file("Resources/app.asar", archive("[]"))
        .has(&stale);
    electron(X86_64, "11110111")
        .file("Resources/app.asar", archive("[]"))
        .info(&(info + &key("CFBundleName", "New")))
        .has(&[
            "warning electron-helper-missing Frameworks/New Helper.app/Contents/MacOS/New Helper",
        ]);
    let free = "<key>com.apple.security.cs.disable-library-validation</key><true/>";
    let app = electron(ARM64, "").signed(&[("MacOS/main", free)]).has(&[]);
    app.hardened().has(&["warning jit-not-allowed MacOS/main"]);
}

/// A zip archive of one stored member, which has no Unix mode.
fn zip(name: &str, content: &[u8]) -> Vec<u8> {
    let crc = !content.iter().fold(!0u32, |crc, &byte| {
        (0..8).fold(crc ^ u32::from(byte), |crc, _| (crc >> 1) ^ ((crc & 1) * 0xEDB8_8320))
    });
    let numbers = [crc, content.len() as u32, content.len() as u32, name.len() as u32];
    let fields =
        [&[10, 0, 0, 0, 0, 0, 0, 0, 33, 0][..], &numbers.map(u32::to_le_bytes).concat()].concat();
    let local = [b"PK\x03\x04", &fields[..], name.as_bytes(), content].concat();
    let listed = [b"PK\x01\x02\x0A\0", &fields[..], &[0; 14], name.as_bytes()].concat();
    let place = [listed.len() as u32, local.len() as u32].map(u32::to_le_bytes).concat();
    [&local[..], &listed, b"PK\x05\x06\0\0\0\0\x01\0\x01\0", &place, &[0, 0]].concat()
}

#[test]
fn a_release_is_judged_within_jars_up_to_the_limits() {
    let inner = zip("libk.jnilib", &library("k").sdk(10, 8).bytes());
    let app = app(program()).file("Resources/k.jar", zip("lib/inner.jar", &inner)).has(&[]);
    let path = "Resources/k.jar/lib/inner.jar/libk.jnilib";
    let app = app
        .has_for_release(
            "",
            &[&format!("error not-signed {path}"), &format!("error sdk-too-old {path}")],
        )
        .has_for_release(
            "--limit nested-size=300K",
            &["warning not-opened Resources/k.jar/lib/inner.jar"],
        );
    let deep = (0..20).fold(inner, |inner, _| zip("a.jar", &inner));
    app.file("Resources/k.jar", deep)
        .has_for_release("", &["warning not-opened Resources/k.jar/a.jar/a.jar/a.jar/a.jar"]);
}

#[test]
fn strict_validation_minds_modes_and_where_links_lead() {
    let app =
        app(program()).file("Resources/real", "").shell("ln -s real Resources/link").signed(&[]);
    app.has(&[])
        .shell("touch ../.DS_Store; ln -sf ../Info.plist Resources/link")
        .signed(&[])
        .has(&["warning not-strict Resources/link"])
        .shell("chmod +x ../.DS_Store")
        .has(&["warning not-strict My.app/.DS_Store", "warning not-strict Resources/link"]);
}

#[test]
fn what_is_around_the_app_must_have_survived_too() {
    let app = app(program());
    app.0.write("modeless.zip", zip("My.app/Contents/MacOS/main", &program().bytes()));
    assert!(app.faults("modeless.zip").contains(&"warning unpacks-badly MacOS/main".into()));
    app.0.shell("mkdir -p stage/Applications; cp -R My.app stage");
    assert_has(&app.0.ok("create stage a.dmg"), "not a link to /Applications");
    assert_eq!(app.faults("a.dmg"), ["warning applications-not-a-link Applications"]);
}
