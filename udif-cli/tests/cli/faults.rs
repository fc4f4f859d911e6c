//! Faults that are really caused: signals, a full disk, inputs that change, and races.

use std::fs::File;
use std::io::Read;
use std::os::unix::process::ExitStatusExt;
use std::process::{Child, Stdio};
use std::time::Duration;

use rustix::process::{Pid, Signal, kill_process};

use crate::sandbox::{Sandbox, assert_has, failed, noise};

fn start(sandbox: &Sandbox, line: &str) -> Child {
    sandbox
        .command(line)
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()
        .unwrap()
}

#[test]
fn a_signal_at_any_moment_leaves_the_old_output_or_the_new() {
    let sandbox = Sandbox::new();
    sandbox.write("stage/file", noise(3 << 20).iter().map(|byte| byte % 16).collect::<Vec<_>>());
    sandbox.ok("create stage new.dmg");
    let mut random = fastrand::Rng::with_seed(1);
    for signal in [Signal::INT, Signal::TERM, Signal::KILL].repeat(6) {
        sandbox.write("out.dmg", "old");
        let before = sandbox.list(".");
        let child = start(&sandbox, "create stage out.dmg --force --verify");
        std::thread::sleep(Duration::from_millis(random.u64(..250)));
        kill_process(Pid::from_child(&child), signal).unwrap();
        let output = child.wait_with_output().unwrap();
        let is_new = sandbox.read("out.dmg") == sandbox.read("new.dmg");
        assert!(
            is_new || (sandbox.read("out.dmg") == b"old" && !output.status.success()),
            "{output:?}"
        );
        assert!(output.status.success() || output.status.signal() == Some(signal.as_raw()));
        // A kill between two system calls can leave the finished image under its hidden name.
        let after = sandbox
            .list(".")
            .into_iter()
            .filter(|name| signal != Signal::KILL || !name.starts_with(".udif-"));
        assert!(after.clone().all(|name| before.contains(&name)), "{:?}", Vec::from_iter(after));
    }
}

#[test]
fn a_write_that_fails_midway_harms_nothing() {
    let sandbox = Sandbox::new();
    sandbox.write("stage/file", noise(2 << 20));
    sandbox.ok("create stage in.dmg");
    for line in [
        "convert in.dmg out.dmg",
        "convert in.dmg out.dmg --segment-size 1M",
        "convert in.dmg out.sparsebundle",
        "extract in.dmg out",
    ] {
        sandbox.write("out.dmg", "old");
        let before = sandbox.list(".");
        assert_has(
            &sandbox.shell(&format!(
                "trap '' XFSZ; ulimit -f 500; udif {line} --force || echo status $?"
            )),
            "status 2",
        );
        assert_eq!((sandbox.list("."), sandbox.read("out.dmg")), (before, b"old".into()), "{line}");
    }
}

#[test]
fn an_input_that_changes_while_it_is_read_fails() {
    let cases = [
        ("convert stage/big -", 1 << 20),
        ("create stage -", 1 << 20),
        ("create stage -", 65 << 20),
    ];
    for (line, new_size) in cases {
        let sandbox = Sandbox::new();
        sandbox.write("stage/big", vec![1; 64 << 20]);
        // The full pipe holds it up after its first few chunks.
        let mut child = start(&sandbox, &format!("{line} -j 2"));
        child.stdout.as_mut().unwrap().read_exact(&mut [0; 512]).unwrap();
        File::options()
            .write(true)
            .open(sandbox.path("stage/big"))
            .unwrap()
            .set_len(new_size)
            .unwrap();
        let mut output = child.wait_with_output().unwrap();
        output.stdout.clear();
        // It "shrank" or it "changed", depending on where the cut finds a read.
        failed(output, 2, "while it was being read");
    }
}

#[test]
fn of_two_runs_on_one_output_exactly_one_wins() {
    let sandbox = Sandbox::new();
    sandbox.write("disk.img", noise(4 << 20));
    for name in ["a.dmg", "b.dmg", "c.sparsebundle", "d.sparsebundle"] {
        let children = [(); 2].map(|()| start(&sandbox, &format!("convert disk.img {name}")));
        let mut codes = children.map(|child| child.wait_with_output().unwrap().status.code());
        codes.sort();
        assert_eq!(codes, [Some(0), Some(2)]);
        sandbox.ok(&format!("verify {name} --against disk.img"));
    }
}
