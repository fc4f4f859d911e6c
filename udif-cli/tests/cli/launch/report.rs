//! The report for people, `--team`, and the apps in `udif info`.

use serde_json::json;

use super::fixture::*;
use crate::check::with_apps;
use crate::sandbox::assert_has;

fn versioned() -> App {
    let versions = key("CFBundleShortVersionString", "1.2") + &key("CFBundleVersion", "34");
    app(program().on(&[X86_64, ARM64])).info(&versions).signed(&[])
}

#[test]
fn the_report_opens_with_the_app_and_ends_with_a_verdict() {
    let app = versioned();
    let said = app.report("");
    let opening =
        "My.app: My 1.2 (34), for arm64 and x86_64, macOS 11.0 or later\nMy.app: signed ad hoc";
    assert!(said.starts_with(opening), "{said}");
    assert_has(&said, "My.app: OK\nNot checked: ");
    assert!(said.ends_with("My.app: No obstacle found on Apple silicon or Intel\n"), "{said}");
    let said = app.file("Resources/late", "").report("--quiet");
    assert_has(&said, "`udif sign PATH`");
    assert!(said.ends_with("My.app: macOS will call a download of it damaged\n"), "{said}");
}

#[test]
fn one_cause_is_said_once_unless_everything_is_asked_for() {
    let add = |app: App, number| app.code(&format!("PlugIns/{number}"), plug_in().loads("/opt/k"));
    let app = (0..40).fold(app(program()), add);
    let count = |said: String| said.matches("/opt/k").count();
    assert_has(&app.report(""), "40 places in all");
    assert_eq!((count(app.report("")), count(app.report("--verbose"))), (1, 40));
    assert_eq!((count(app.0.ok("create My.app a.dmg")), app.faults("a.dmg").len()), (1, 40));
}

#[test]
fn a_team_that_apple_does_not_vouch_for_is_not_believed() {
    let sandbox = with_apps();
    sandbox.fails("check all/Sound.app --team TEAMA", 1, "Apple vouches for no team");
    sandbox.fails("check Hello.dmg --team TEAMA", 1, "[wrong-team]");
    sandbox.fails("check signed/Stamped.dmg --team TEAMA", 1, "[no-code]");
}

#[test]
fn info_lists_the_apps_of_an_image_an_archive_and_a_folder() {
    let app = versioned().bundle("Helpers/Inner.app", program());
    app.0.shell("mkdir stage; cp -R My.app stage; tar cf a.tar My.app; udif create stage a.dmg");
    let expected = json!([{
        "path": "My.app",
        "name": "My",
        "identifier": "org.example.my",
        "version": "1.2",
        "build": "34",
        "minimum_macos": "11.0",
        "architectures": ["arm64", "x86_64"],
        "team": null,
    }]);
    for input in ["a.dmg", "a.tar", "stage", "My.app"] {
        assert_eq!(app.0.json(&format!("info {input}"))["apps"], expected, "{input}");
        assert_has(&app.0.ok(&format!("info {input}")), "My 1.2 (34)");
    }
    assert_eq!(app.0.json("info signed/Signed.dmg")["apps"][2]["team"], "TEAMA");
}
