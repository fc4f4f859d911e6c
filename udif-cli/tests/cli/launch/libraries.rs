//! The search for libraries, and what makes one unfit.

use super::fixture::*;
use crate::sandbox::assert_has;

const K: &str = "@rpath/libk.dylib";
const AT_K: &str = "Frameworks/libk.dylib";

fn needing_k() -> Code {
    program().run_path(FRAMEWORKS).loads(K)
}

#[test]
fn a_missing_library_shows_who_loads_it_and_where_it_was_sought() {
    let app = app(needing_k()).has(&["error library-missing MacOS/main"]);
    let app = app.code(AT_K, library(K).run_path("/opt/lib").loads("@rpath/libdeep.dylib"));
    let app = app.code("Resources/libdeep.dylib", library("deep"));
    let said = app.has(&["error library-missing Frameworks/libk.dylib"]).report("");
    let details = "    loaded by: main -> libk.dylib
    tried: /opt/lib/libdeep.dylib (not on a customer's Mac)
    tried: My.app/Contents/Frameworks/libdeep.dylib (no such file)
    not tried: My.app/Contents/Resources/libdeep.dylib\n";
    assert_has(&said, details);
    assert!(said.ends_with("My.app: Will not start\n"), "{said}");
}

#[test]
fn run_paths_are_inherited_and_expand_against_their_holder() {
    let own = library(K).run_path("@loader_path/inner").loads("@rpath/liba.dylib");
    app(needing_k())
        .code(AT_K, own)
        .code("Frameworks/inner/liba.dylib", library("a").loads("@rpath/libb.dylib").loads(K))
        .code("Frameworks/inner/libb.dylib", library("b").loads("@rpath/liba.dylib"))
        .has(&[]);
}

#[test]
fn a_library_that_is_loaded_already_answers_to_its_own_name() {
    let main = program().loads("@loader_path/libk.dylib").loads("@loader_path/liba.dylib");
    app(main)
        .code("MacOS/libk.dylib", library("@loader_path/k").loads("/opt/liba.dylib"))
        .code("MacOS/liba.dylib", library("/opt/liba.dylib"))
        .has(&[])
        .code("MacOS/liba.dylib", library("/opt/other.dylib"))
        .has(&["error library-not-on-mac MacOS/libk.dylib"]);
}

#[test]
fn only_what_is_sure_to_fail_is_an_error() {
    let brewed = "/opt/homebrew/lib/libz.1.dylib";
    let swift = || program().run_path("/usr/lib/swift");
    let rows: [(Code, &[&str]); 12] = [
        (needing_k().sdk(13, 0), &["warning library-missing MacOS/main"]),
        (
            program().run_path(FRAMEWORKS).loads("@rpath/K.framework/K").sdk(13, 0),
            &["error library-missing MacOS/main"],
        ),
        (program().loads(brewed), &["error library-not-on-mac MacOS/main"]),
        (program().loads("/usr/lib/../local/k"), &["error library-not-on-mac MacOS/main"]),
        (program().loads(brewed).sdk(13, 0), &["warning library-not-on-mac MacOS/main"]),
        (program().loads("/Library/Frameworks/K"), &["warning library-not-on-mac MacOS/main"]),
        (program().loads_weakly(brewed), &[]),
        (program().loads("libk.dylib"), &["error library-missing MacOS/main"]),
        (swift().loads("@rpath/libswiftCore.dylib"), &[]),
        (swift().loads(K), &["error library-missing MacOS/main"]),
        (program().run_path("/usr/lib").loads("@rpath/libc++.1.dylib"), &[]),
        (program().run_path("/usr/lib").loads(K), &["warning library-missing MacOS/main"]),
    ];
    let mut app = app(program());
    for (main, expected) in rows {
        app = app.code("MacOS/main", main).has(expected);
    }
    let variables =
        format!("<key>LSEnvironment</key><dict>{}</dict>", key("DYLD_LIBRARY_PATH", "x"));
    app.code("MacOS/main", needing_k())
        .info(&variables)
        .has(&["warning library-missing MacOS/main"]);
}

#[test]
fn helpers_and_plug_ins_get_warnings_and_may_use_any_library_of_the_app() {
    app(program())
        .code("MacOS/tool", needing_k())
        .code("PlugIns/p.so", plug_in().loads(K))
        .has(&["warning library-missing MacOS/tool", "warning library-missing PlugIns/p.so"])
        .code("Resources/libk.dylib", library(K))
        .has(&["warning library-missing MacOS/tool"]);
}

#[test]
fn a_helper_is_not_helped_by_what_the_app_has_loaded() {
    app(program().loads("@loader_path/libk.dylib"))
        .code("MacOS/libk.dylib", library(K))
        .code("MacOS/tool", program().loads(K))
        .has(&["warning library-missing MacOS/tool"]);
}

#[test]
fn an_unfit_library_is_passed_over() {
    let unfit = ["error library-unfit MacOS/main"];
    let mut app = app(needing_k().run_path("@loader_path")).file(AT_K, "libk.1.dylib").has(&unfit);
    for code in [plug_in(), library(K).with(|code| code.platform = 2)] {
        app = app.code(AT_K, code).has(&unfit);
    }
    app.code("MacOS/libk.dylib", library(K)).has(&[]);
}

#[test]
fn a_fault_in_one_slice_stops_one_kind_of_mac_and_in_both_is_said_once() {
    let app = app(needing_k().on(&[X86_64, ARM64])).signed(&[]);
    let app = app.has(&["error library-missing MacOS/main"]);
    let app = app.code(AT_K, library(K).on(&[ARM64])).signed(&[]);
    let said = app.has(&["error library-unfit MacOS/main"]).report("");
    assert!(
        said.ends_with("Will not start on Intel; no obstacle found on Apple silicon\n"),
        "{said}"
    );
}

#[test]
fn dyld_refuses_some_forms_by_the_sdk_of_the_file_that_has_them() {
    let twice = |code: Code| code.run_path("/a").run_path("/a");
    let (refused, in_library) =
        ("error loader-refuses MacOS/main", "warning loader-refuses Frameworks/libk.dylib");
    let without_uuid = |code: Code| code.with(|code| code.has_uuid = false);
    let rows: [(Code, Code, &[&str]); 9] = [
        (twice(needing_k()).sdk(26, 0), library(K), &[refused]),
        (twice(needing_k()).sdk(15, 4), library(K), &[]),
        (needing_k().loads(K).sdk(26, 0), library(K), &[refused]),
        (needing_k(), twice(library(K)).sdk(15, 4), &[in_library]),
        (needing_k(), twice(library(K)).sdk(15, 2), &[]),
        (needing_k(), twice(library(K)).sdk(0, 0), &[refused]),
        (without_uuid(needing_k()), library(K), &[]),
        (needing_k(), without_uuid(library(K)), &[refused]),
        (needing_k(), without_uuid(library(K)).sdk(11, 0), &[]),
    ];
    let mut app = app(program());
    for (main, library, expected) in rows {
        app = app.code("MacOS/main", main).code(AT_K, library).has(expected);
    }
}

#[test]
fn a_hardened_program_without_a_team_loads_nothing_of_its_own() {
    let free = "<key>com.apple.security.cs.disable-library-validation</key><true/>";
    app(needing_k().run_path("/Applications/Xcode.app"))
        .code(AT_K, library(K))
        .code("PlugIns/p.so", plug_in())
        .signed(&[])
        .has(&[])
        .hardened()
        .has(&["error library-validation MacOS/main", "warning library-validation PlugIns/p.so"])
        .has_for_release(
            "",
            &["error library-validation MacOS/main", "warning library-validation PlugIns/p.so"],
        )
        .signed(&[("MacOS/main", free)])
        .hardened()
        .has(&[])
        .has_for_release("", &["warning run-path-leads-out MacOS/main"]);
}

#[test]
fn a_library_beside_the_app_or_in_another_case_works_only_in_some_places() {
    let beside = app(program().loads("@loader_path/../../../libk.dylib"));
    beside.0.write("both/libk.dylib", library(K).bytes());
    beside.0.shell("cp -R My.app both");
    assert_eq!(beside.faults("both"), ["warning library-outside-app MacOS/main"]);
    beside.has(&["error library-missing MacOS/main"]);

    let app = app(needing_k()).code("Frameworks/libK.dylib", library(K)).has(&[]);
    app.0.ok("create My.app a.dmg --check");
    app.0.fails("create My.app b.dmg --check --filesystem HFSX", 1, "case-sensitive");
}

#[test]
fn a_long_circle_of_libraries_is_followed_to_its_end_within_a_budget_of_memory() {
    const COUNT: usize = 300;
    let mut app = app(program().run_path(FRAMEWORKS).loads("@rpath/0"));
    for number in 0..COUNT {
        let code = library("k")
            .run_path("@loader_path")
            .loads(&format!("@rpath/{}", (number + 1) % COUNT));
        let code = if number == COUNT - 1 { code.loads("/opt/k") } else { code };
        app = app.code(&format!("Frameworks/{number}"), code);
    }
    let app = app.has(&["error library-not-on-mac Frameworks/299"]);
    assert_has(&app.report(""), "loaded by: main -> ... -> 292 -> ");
    app.0.fails("check My.app --limit code-headers=100K", 2, "code-headers");
}
