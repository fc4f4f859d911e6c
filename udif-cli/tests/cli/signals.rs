//! Signals: udif cleans up, even while a read hangs, and then dies of the signal.

use std::io::Write;
use std::os::unix::process::ExitStatusExt;
use std::process::{Child, Stdio};
use std::time::Duration;

use rustix::process::{Pid, Signal, kill_process};

use crate::sandbox::{Sandbox, UDIF, assert_has, noise};

/// Returns once the child is reading, and so has set up its signals.
fn feed(child: &mut Child) {
    child.stdin.as_mut().unwrap().write_all(&noise(1 << 20)).unwrap();
}

fn hidden_items(sandbox: &Sandbox) -> Vec<String> {
    sandbox.list(".").into_iter().filter(|name| name.starts_with(".udif-")).collect()
}

#[test]
fn ctrl_c_ends_a_wait_for_input() {
    let sandbox = Sandbox::new();
    let mut command = sandbox.program("env");
    command.args(["--default-signal", UDIF, "convert", "-", "out.dmg"]);
    let mut child = command.stdin(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    feed(&mut child);
    let _still_open = child.stdin.take();
    kill_process(Pid::from_child(&child), Signal::INT).unwrap();
    let output = child.wait_with_output().unwrap();
    assert_eq!(output.status.signal(), Some(Signal::INT.as_raw()));
    assert_has(&String::from_utf8_lossy(&output.stderr), "interrupted");
    assert!(!sandbox.path("out.dmg").exists());
}

#[test]
fn a_signal_that_was_ignored_at_the_start_stays_ignored() {
    let sandbox = Sandbox::new();
    let mut command = sandbox.program("nohup");
    command.args([UDIF, "convert", "-", "out.dmg"]).stdin(Stdio::piped()).stdout(Stdio::null());
    let mut child = command.stderr(Stdio::null()).spawn().unwrap();
    feed(&mut child);
    kill_process(Pid::from_child(&child), Signal::HUP).unwrap();
    feed(&mut child);
    assert!(child.wait().unwrap().success());
    assert_eq!(sandbox.json("info out.dmg")["disk_size"], 2 << 20);
}

#[test]
fn no_signal_leaves_a_hidden_item_while_a_read_hangs() {
    let sandbox = Sandbox::new();
    sandbox.write("stage/file", noise(16 << 20));
    sandbox.ok("create stage in.img");
    let hang = sandbox.preload(
        "ssize_t pread64(int fd, void *to, size_t len, off64_t at) {
            while (at > (6 << 20) && at < (12 << 20)) pause();
            return syscall(SYS_pread64, fd, to, len, at);
        }",
    );
    let cases = [
        (Signal::TERM, "extract in.img out"),
        (Signal::QUIT, "convert in.img out.sparsebundle"),
        (Signal::HUP, "convert in.img out.dmg --segment-size 1M"),
        (Signal::USR1, "extract in.img out"),
        (Signal::XCPU, "convert in.img out.sparsebundle"),
    ];
    let before = sandbox.list(".");
    for (signal, line) in cases {
        let script = format!("ulimit -c 0; exec env --default-signal \"$0\" {line}");
        let mut command = sandbox.program("sh");
        command.args(["-c", &script, UDIF]).env("LD_PRELOAD", &hang).stderr(Stdio::null());
        let mut child = command.spawn().unwrap();
        while hidden_items(&sandbox).is_empty() {
            assert_eq!(child.try_wait().unwrap(), None, "{line}");
            std::thread::sleep(Duration::from_millis(10));
        }
        // Time to reach the read that hangs. The outcome must be the same if it has not.
        std::thread::sleep(Duration::from_millis(150));
        kill_process(Pid::from_child(&child), signal).unwrap();
        assert_eq!(child.wait().unwrap().signal(), Some(signal.as_raw()), "{line}");
        assert_eq!(sandbox.list("."), before, "{line}");
    }
}

#[test]
fn a_signal_while_files_move_into_place_leaves_the_old_tree_or_the_new() {
    let sandbox = Sandbox::new();
    let versions = sandbox.shell(
        "for v in old new; do
             mkdir $v; for n in {1..40}; do echo $v > $v/$n; done; udif -q create $v $v.dmg
         done
         udif -q extract old.dmg out
         strace -f -o log -e trace=renameat2 -e inject=renameat2:delay_enter=30000 \\
             sh -c 'echo $$ > pid; exec udif -q extract new.dmg out --force' 2> /dev/null &
         until grep -qx new out/*; do sleep 0.01; done
         kill $(cat pid); wait
         cat out/* | sort -u; ls -A out | wc -l",
    );
    assert!(["old\n40\n", "new\n40\n"].iter().any(|one| versions.starts_with(one)), "{versions}");
}
