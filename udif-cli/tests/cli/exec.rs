//! `udif exec`: the stand-ins come first, the status and signals pass through, and nothing is left.

use std::io::{BufRead, BufReader};
use std::os::unix::process::ExitStatusExt;
use std::process::{Command, Stdio};

use crate::sandbox::{Sandbox, assert_has, failed, succeeded};

/// `udif exec sh -c SCRIPT`, with its temporary files in `tmp`.
fn exec(sandbox: &Sandbox, script: &str) -> Command {
    std::fs::create_dir_all(sandbox.path("tmp")).unwrap();
    let mut command = sandbox.command("exec sh -c");
    command.arg(script).env("TMPDIR", "tmp");
    command
}

#[test]
fn a_script_finds_the_stand_ins_from_any_folder() {
    let sandbox = Sandbox::new();
    let script = r#"mkdir out && cd out && hdiutil create -srcfolder ../Hello.app Made.dmg
                    test -f "$CUSTOM_DMGBUILD_PATH" && test "$CUSTOM_DMGBUILD_PATH" = "$(command -v dmgbuild)""#;
    succeeded(exec(&sandbox, script).output().unwrap());
    assert_has(&sandbox.ok("ls out/Made.dmg"), "Hello.app");
    assert_eq!(sandbox.list("tmp"), [""; 0]);
}

#[test]
fn only_the_stand_ins_for_a_macs_own_tools_yield_to_the_system() {
    let found = Sandbox::new().shell(
        r#"mkdir bin
           for name in sips create-dmg; do ln -s /bin/sh bin/$name; done
           PATH=$PWD/bin:$PATH udif exec sh -c 'command -v sips; command -v create-dmg'"#,
    );
    let [sips, create_dmg] = Vec::from_iter(found.lines())[..] else { panic!("{found}") };
    assert!(sips.ends_with("/bin/sips") && create_dmg.contains("udif-exec-"), "{found}");
}

#[test]
fn arguments_streams_and_status_pass_through() {
    let sandbox = Sandbox::new();
    assert_eq!(
        sandbox.ok("exec printf %s, --json -q --help -- hdiutil"),
        "--json,-q,--help,--,hdiutil,"
    );
    assert_eq!(sandbox.piped("exec -- cat", b"piped").stdout, b"piped");
    assert_has(&sandbox.ok("--json exec true"), "--json has no effect");
    failed(exec(&sandbox, "echo why >&2; exit 42").output().unwrap(), 42, "why");
    assert_eq!(sandbox.list("tmp"), [""; 0]);
    assert_eq!(
        sandbox.shell("echo 'echo $1' > bare; chmod +x bare; udif exec ./bare ran"),
        "ran\n"
    );
}

#[test]
fn a_command_that_cannot_run_gets_a_shells_status() {
    let sandbox = Sandbox::new();
    sandbox.fails("exec no-such-command", 127, "no-such-command: there is no such command");
    sandbox.fails("exec 'make dmg'", 127, "sh -c");
    sandbox.fails("exec ./hello.json", 126, "hello.json");
    failed(sandbox.command("exec true").env("TMPDIR", "missing").output().unwrap(), 2, "TMPDIR");
}

#[test]
fn a_signal_reaches_the_command_and_ends_us_as_it_ends_the_command() {
    let sandbox = Sandbox::new();
    let after = |signal: &str, script: &str| {
        let mut child = exec(&sandbox, script).stdout(Stdio::piped()).spawn().unwrap();
        BufReader::new(child.stdout.take().unwrap()).read_line(&mut String::new()).unwrap();
        sandbox.shell(&format!("kill -{signal} {}", child.id()));
        let status = child.wait().unwrap();
        assert_eq!(sandbox.list("tmp"), [""; 0]);
        status
    };
    assert_eq!(after("TERM", "echo ready; exec sleep 60").signal(), Some(15));
    let handler = "trap 'kill $!; exit 9' USR1; sleep 60 & echo ready; wait";
    assert_eq!(after("USR1", handler).code(), Some(9));
    assert_eq!(exec(&sandbox, "kill -KILL $$").status().unwrap().signal(), Some(9));
}

#[test]
fn the_command_ignores_the_signals_that_our_caller_ignored_and_no_others() {
    let sandbox = Sandbox::new();
    let survived = sandbox.shell("trap '' HUP; udif exec sh -c 'kill -HUP $$ $PPID; echo alive'");
    assert_eq!(survived, "alive\n");
    assert_eq!(exec(&sandbox, "kill -PIPE $$; exit 0").status().unwrap().code(), Some(141));
}
