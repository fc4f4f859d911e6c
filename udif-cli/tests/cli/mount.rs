//! `udif mount`, on a real mount.

use std::io::{BufRead, BufReader};
use std::process::{Child, Stdio};

use crate::keep_going::{damage_chunk, with_images};
use crate::sandbox::{Sandbox, UDIF, assert_has, noise, words};

/// Starts the command, and waits until the volume is mounted.
pub(crate) fn mount(sandbox: &Sandbox, line: &str) -> Child {
    // A shell's background job ignores SIGINT, and so would udif.
    let mut command = sandbox.program("env");
    command.args(["--default-signal", UDIF]).args(words(line));
    let mut child = command.stdout(Stdio::piped()).spawn().unwrap();
    let mut ready = String::new();
    BufReader::new(child.stdout.take().unwrap()).read_line(&mut ready).unwrap();
    assert_has(&ready, "Ctrl-C unmounts");
    child
}

#[test]
#[ignore = "needs /dev/fuse; .ci/run runs it where there is one"]
fn a_mount_shows_the_files_and_a_signal_ends_it_even_when_busy() {
    let sandbox = Sandbox::new();
    sandbox.write("stage/Sub/large", noise(5 << 20));
    (0..500).for_each(|number| sandbox.write(&format!("stage/many/{number}"), noise(number)));
    xattr::set(sandbox.path("stage/Sub/large"), "user.com.apple.note", b"kept").unwrap();
    sandbox.shell("ln -s Sub/large stage/link; ln stage/many/7 stage/hard; udif create stage in.dmg; mkdir view");

    let mut child = mount(&sandbox, "mount in.dmg view");
    let attribute = xattr::get(sandbox.path("view/sub/LARGE"), "user.com.apple.note");
    let busy = std::fs::File::open(sandbox.path("view/link"));
    sandbox.shell(&format!(
        "trap 'kill -INT {}' EXIT
         diff -r --no-dereference stage view & diff -r view stage; wait $!
         test view/hard -ef view/many/7; if touch view/new; then false; fi",
        child.id()
    ));
    assert!(child.wait().unwrap().success() && busy.is_ok());
    assert_eq!((attribute.unwrap(), sandbox.list("view")), (Some(b"kept".to_vec()), vec![]));
}

#[test]
#[ignore = "needs /dev/fuse; .ci/run runs it where there is one"]
fn with_keep_going_only_the_lost_bytes_give_errors_and_the_status_is_1() {
    let sandbox = with_images();
    damage_chunk(&sandbox, "zlib", &sandbox.read("stage/b")[2 << 20..][..512]);
    sandbox.shell("mkdir view");
    let mut child = mount(&sandbox, "mount bad.dmg view --keep-going");
    sandbox.shell(&format!(
        "trap 'kill -INT {}' EXIT
         for name in a c d; do cmp stage/$name view/$name; done
         cmp -n 500000 stage/b view/b; if cat view/b > copy; then false; fi",
        child.id()
    ));
    assert_eq!(child.wait().unwrap().code(), Some(1));
}
