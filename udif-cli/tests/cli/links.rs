//! Links that lead out of the source, and `--follow-links`.

use crate::sandbox::{Sandbox, assert_has};

/// `store/My.app` is real. `bazel/My.app` has a link for each of its items, and `nix` one for each
/// of its folders.
fn with_link_farms() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.shell(
        r#"mkdir store; cp -a Hello.app store/My.app; top=store/My.app/Contents/Resources
        mkdir $top/A; echo text > $top/A/file; ln -s A $top/Current
        cp -as "$PWD/store" bazel; ln -sfn "$PWD/$top/Current" bazel/My.app/Contents/Resources/Current
        mkdir -p nix/My.app/Contents; ln -s ../../../store/My.app/Contents/{Info.plist,MacOS,Resources} nix/My.app/Contents"#,
    );
    sandbox
}

#[test]
fn following_gives_the_real_app_with_its_own_links() {
    let sandbox = with_link_farms();
    for farm in ["bazel", "nix"] {
        let printed =
            sandbox.ok(&format!("create {farm}/My.app {farm}.dmg --follow-links --check --verify"));
        assert!(!printed.contains("warning"), "{printed}");
        sandbox.ok(&format!("verify {farm}.dmg --against store/My.app"));
        sandbox.ok(&format!("verify {farm}.dmg --against {farm}/My.app --follow-links"));
    }
}

#[test]
fn without_the_flag_they_are_a_warning_that_names_it_and_fail_a_check() {
    let sandbox = with_link_farms();
    sandbox
        .shell(r#"mkdir only mixed; ln -s "$PWD/hello.json" only; cp -a only/* sample.img mixed"#);
    for source in ["bazel/My.app", "nix/My.app", "only"] {
        assert_has(&sandbox.ok(&format!("create {source} out.dmg --force")), "pass --follow-links");
        sandbox.fails(&format!("create {source} new.dmg --check"), 1, "pass --follow-links");
    }
    assert_has(&sandbox.ok("create mixed mixed.dmg --check"), "pass --follow-links");
}

#[test]
fn links_for_the_mac_stay_and_absolute_ones_into_the_source_become_relative() {
    let sandbox = Sandbox::new();
    sandbox.shell(
        r#"mkdir -p s/d; touch s/file; ln -s /Applications /bin/sh s; ln -s "$PWD/s/file" s/d/own"#,
    );
    sandbox.ok("create s out.dmg --follow-links");
    let listing = sandbox.ok("ls -lR out.dmg");
    for link in ["Applications -> /Applications", "sh -> /bin/sh", "d/own -> ../file"] {
        assert_has(&listing, link);
    }
}

#[test]
fn a_link_to_nothing_or_in_a_circle_cannot_be_followed() {
    let sandbox = Sandbox::new();
    sandbox.shell("mkdir gone up a b; ln -s ../none gone; ln -s .. up/parent; ln -s ../b a/b; ln -s ../b b/again");
    sandbox.fails("create gone out.dmg --follow-links", 2, "to nothing");
    sandbox.fails("create up out.dmg --follow-links", 2, "which holds it");
    sandbox.fails("create a out.dmg --follow-links", 2, "which holds it");
}
