//! The manual's `sh` blocks run as they stand, its table of limits is the code's, and the
//! man pages and completions are usable.

use std::fs;
use std::path::{Path, PathBuf};

use udif_core::{Limit, Limits, parse_size};

use crate::sandbox::{Sandbox, assert_has};

fn page(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("..").join(name)
}

/// What a page's code blocks in one language hold.
fn blocks(page: &Path, language: &str) -> String {
    let (text, fence) = (fs::read_to_string(page).unwrap(), format!("```{language}\n"));
    text.split(&fence).skip(1).map(|rest| rest.split("```").next().unwrap()).collect()
}

fn shell_blocks(page: &Path) -> String {
    blocks(page, "sh")
}

#[test]
fn the_readme_runs() {
    let script = shell_blocks(&page("README.md"))
        .replace("cargo run --release -p udif-cli --", "udif")
        .replace("cargo test --workspace\n", "");
    let sandbox = Sandbox::new();
    sandbox.shell(&format!("mkdir clone && cd clone && ln -s .. testdata\n{script}"));
    assert_has(&sandbox.ok("check clone/Greeter.dmg"), "signed ad hoc, intact");
}

#[test]
fn the_guide_shows_what_its_commands_print() {
    let guide = page("docs/shipping.md");
    // Sizes depend on the codecs that were built in.
    let without_digits = |text: String| text.replace(char::is_numeric, "");
    let printed = without_digits(Sandbox::new().shell(&shell_blocks(&guide)));
    let shown = without_digits(blocks(&guide, "text"));
    assert!(shown.lines().count() > 4);
    shown.lines().for_each(|line| assert_has(&printed, line));
}

#[test]
fn each_page_runs() {
    let pages = fs::read_dir(page("docs")).unwrap().map(|item| item.unwrap().path());
    let scripts: Vec<_> = pages.map(|page| shell_blocks(&page)).filter(|s| !s.is_empty()).collect();
    assert!(scripts.len() >= 4);
    for script in scripts {
        // `bash -e` would pass over a failure on the left of `&&`.
        Sandbox::new().shell(&script.replace(" && ", "; "));
    }
}

#[test]
fn every_limit_is_listed_with_its_default() {
    let text = fs::read_to_string(page("docs/security.md")).unwrap();
    for &limit in Limit::ALL {
        let row = text.lines().find(|row| row.starts_with(&format!("| `{limit}` |")));
        let default = row.unwrap_or_else(|| panic!("no {limit}")).split('|').nth(2).unwrap();
        assert_eq!(parse_size(default.trim()).unwrap(), Limits::default().get(limit), "{limit}");
    }
}

#[test]
fn each_value_that_bash_completes_is_taken() {
    let sandbox = Sandbox::new();
    for (flag, expected) in [("--format", "ULFO"), ("--encrypt", "aes256"), ("--fs", "APFS")] {
        let offered = sandbox.shell(&format!(
            r#"eval "$(udif completions bash)"
               COMP_WORDS=(udif create {flag} '') COMP_CWORD=3
               _udif udif '' {flag}
               echo "${{COMPREPLY[@]}}""#
        ));
        assert!(offered.split_whitespace().any(|value| value == expected), "{flag}: {offered}");
        for value in offered.split_whitespace() {
            // The parser refuses a bad value before it comes to the unknown flag.
            sandbox.fails(&format!("create {flag} {value} --unknown"), 2, "'--unknown'");
        }
    }
}

#[test]
fn a_man_page_sets_each_example_apart() {
    let sandbox = Sandbox::new();
    sandbox.ok("manual .");
    let page = String::from_utf8(sandbox.read("udif.1")).unwrap();
    let example = ".EX\n\\fBudif info My.dmg\\fR\n.EE\n.RS\nSee what an image is\n.RE\n";
    for part in [".SH EXAMPLES\n", example, ".SH \"EXIT STATUS\"\n0 success"] {
        assert_has(&page, part);
    }
}
