//! Giving outputs their names, on mounts that lack a feature or report errors late.

use std::path::PathBuf;

use crate::sandbox::{Sandbox, assert_has, failed, noise};

impl Sandbox {
    /// Compiles C functions that stand in for libc's, and returns the path for `LD_PRELOAD`.
    pub(crate) fn preload(&self, functions: &str) -> PathBuf {
        let headers = ["errno", "fcntl", "sys/stat", "sys/syscall", "unistd"];
        let includes = headers.map(|header| format!("#include <{header}.h>\n")).concat();
        self.write("mock.c", format!("#define _GNU_SOURCE\n{includes}{functions}"));
        self.shell("cc -shared -fPIC -o mock.so mock.c");
        self.path("mock.so")
    }
}

fn with_inputs() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("disk.img", noise(300 << 10));
    sandbox
}

fn segments(sandbox: &Sandbox) -> Vec<String> {
    sandbox.list(".").into_iter().filter(|name| name.ends_with(".dmgpart")).collect()
}

#[test]
fn an_error_on_closing_fails_every_kind_of_output() {
    let sandbox = with_inputs();
    sandbox.write("large/file", noise(5 << 20));
    sandbox.ok("create large large.img --layout none");
    let over_quota = sandbox.preload(
        "int close(int fd) {
            struct stat file;
            int written = !fstat(fd, &file) && S_ISREG(file.st_mode) && file.st_size > 0
                && (fcntl(fd, F_GETFL) & O_ACCMODE) != O_RDONLY;
            int result = syscall(SYS_close, fd);
            if (written) errno = EDQUOT;
            return written ? -1 : result;
        }",
    );
    sandbox.write("redirected", "");
    let before = sandbox.list(".");
    for line in [
        "convert disk.img out.dmg",
        "convert disk.img out.dmg --segment-size 100K",
        "convert disk.img out.sparsebundle",
        "preview Hello.dmg out.svg",
        "extract Hello.dmg out",
        "extract large.img out",
    ] {
        let output = sandbox.command(line).env("LD_PRELOAD", &over_quota).output().unwrap();
        failed(output, 2, "quota");
        assert_eq!(sandbox.list("."), before, "{line}");
    }
    let mut command = sandbox.command("convert disk.img -");
    command.stdout(std::fs::File::create(sandbox.path("redirected")).unwrap());
    failed(command.env("LD_PRELOAD", &over_quota).output().unwrap(), 2, "standard output");
}

#[test]
fn an_error_on_syncing_keeps_the_old_output() {
    let sandbox = with_inputs();
    let statuses = sandbox.shell(
        "echo old | tee out.dmg old > /dev/null
         mkdir stage; for n in {1..30}; do echo new > stage/$n; done; udif -q create stage in.dmg
         mkdir out; for n in {1..30}; do echo old > out/$n; done
         for line in 'convert disk.img out.dmg' 'extract in.dmg out' 'extract in.dmg out 7'; do
             strace -f -o log -e inject=fsync,syncfs:error=EIO udif $line --force 2> err || echo $?
         done
         cat out.dmg out/* | sort -u",
    );
    assert_eq!(statuses, "2\n2\n2\nold\n");
}

#[test]
fn outputs_work_without_chmod_hard_links_or_exclusive_renames() {
    for refusal in [
        "chmod,fchmod,fchmodat,utimensat:error=EPERM",
        "linkat:error=EPERM",
        "renameat2:error=EINVAL",
    ] {
        let sandbox = with_inputs();
        let printed = sandbox.shell(&format!(
            "for force in '' --force; do
                 for line in a.dmg b.sparsebundle 'c.dmg --segment-size 100K'; do
                     strace -f -o log -e inject={refusal} udif -q convert disk.img $line $force
                 done
                 strace -f -o log -e inject={refusal} udif extract Hello.dmg out $force
             done
             for name in a.dmg b.sparsebundle c.dmg; do udif -q verify $name --against disk.img; done
             diff -r Hello.app out/Hello.app; find . -name '.udif-*'"
        ));
        assert!(!printed.contains(".udif-"), "{printed}");
        assert_eq!(printed.contains("modes cannot be set here"), refusal.starts_with("chmod"));
    }
}

#[test]
fn no_output_replaces_a_file_of_its_input() {
    let sandbox = with_inputs();
    sandbox.ok("convert disk.img a.dmg --segment-size 100K");
    sandbox.ok("convert disk.img b.sparsebundle");
    let same = "the same file as the input";
    sandbox.fails("convert a.002.dmgpart a.dmg --format raw --force", 2, same);
    sandbox.fails("convert a.dmg a.003.dmgpart --format raw --force", 2, same);
    sandbox.fails("convert a.dmg a.img --format udzo --segment-size 100K --force", 2, same);
    sandbox.fails(
        "convert b.sparsebundle b.sparsebundle/bands/1 --format raw",
        2,
        "inside the input",
    );
    sandbox.shell("cp disk.img b.sparsebundle/mine.img");
    sandbox.fails("convert b.sparsebundle/mine.img b.sparsebundle --force", 2, "inside the output");
    sandbox.ok("verify a.dmg --against b.sparsebundle");

    sandbox.write("stage/self.dmg", "inner");
    sandbox.ok("create stage self.dmg");
    sandbox.fails("extract self.dmg . --force", 2, same);
    assert_has(&sandbox.shell("udif extract - . --force < self.dmg || test $? = 2"), same);
    sandbox.ok("verify self.dmg --against stage");
}

#[test]
fn replacing_a_segmented_image_leaves_none_of_its_segments() {
    let sandbox = with_inputs();
    for (new, left) in [("--segment-size 250K", 1), ("", 0), ("--format udsb", 0)] {
        sandbox.ok("convert disk.img a.dmg --segment-size 70K");
        sandbox.ok(&format!("convert disk.img a.dmg --force {new}"));
        assert_eq!(segments(&sandbox).len(), left, "{new}");
        sandbox.ok("verify a.dmg --against disk.img");
        sandbox.shell("rm -r a.*");
    }
    sandbox.write("password", "secret");
    sandbox.ok(
        "convert disk.img a.dmg --segment-size 300K --encrypt aes-128 --password-file password",
    );
    assert_eq!(segments(&sandbox), ["a.002.dmgpart"]);
    sandbox.ok("convert disk.img a.dmg --force");
    assert!(segments(&sandbox).is_empty());
}

#[test]
fn the_segments_of_another_image_stay() {
    let sandbox = with_inputs();
    sandbox.ok("convert disk.img a.dmg --segment-size 100K");
    sandbox.ok("convert disk.img a.img");
    sandbox.ok("convert sample.img a.img --force");
    sandbox.ok("verify a.dmg --against disk.img");
}

#[test]
fn a_missing_output_folder_is_named() {
    let sandbox = with_inputs();
    for output in ["no/where/a.dmg", "no/where/a.sparsebundle"] {
        sandbox.fails(
            &format!("convert disk.img {output}"),
            2,
            "its folder, no/where, does not exist",
        );
    }
    sandbox.fails("preview Hello.dmg no/a.svg", 2, "its folder, no, does not exist");
    sandbox.fails("convert disk.img sample.img/a.dmg", 2, "sample.img is not a folder");
}

#[test]
#[ignore = "needs root; .ci/run runs it where it can mount"]
fn as_root_a_lower_layer_is_replaced_and_a_bound_file_is_refused() {
    let sandbox = with_inputs();
    sandbox.write(
        "script",
        "mkdir lower upper work merged
         udif -q convert sample.img lower/a.sparsebundle
         udif -q convert sample.img lower/b.dmg
         udif -q extract Hello.dmg lower/out
         mount -t overlay overlay -o lowerdir=lower,upperdir=upper,workdir=work merged
         for name in a.sparsebundle b.dmg; do
             udif -q convert disk.img merged/$name --force
             udif -q verify merged/$name --against disk.img
         done
         udif -q extract Hello.dmg merged/out --force
         ls -A merged
         echo old > real.dmg; touch bound.dmg; mount --bind real.dmg bound.dmg
         udif convert disk.img bound.dmg --force || cat real.dmg
         mount -t tmpfs tmpfs merged/out/Hello.app
         udif extract Hello.dmg merged/out --force || echo refused",
    );
    let printed = sandbox.shell("unshare --mount sh -e script");
    assert!(printed.starts_with("a.sparsebundle\nb.dmg\nout\nold\nrefused\n"), "{printed}");
    assert_has(&printed, "hint: mount the folder that holds it");
    assert_has(&printed, "Hello.app: it is a mount point");
}

#[test]
#[ignore = "needs root; .ci/run runs it where it can mount"]
fn as_root_a_device_needs_force_and_one_in_use_is_refused() {
    let sandbox = with_inputs();
    // Major 60 is reserved for local use, so no driver answers for this node.
    sandbox.shell("mknod rdisk c 60 0; mknod null c 1 3");
    sandbox.fails("convert disk.img rdisk", 2, "--force");
    sandbox.ok("convert disk.img null");
    sandbox.write(
        "script",
        "truncate -s 4M backing; mkfs.ext4 -q backing 2> /dev/null; mkdir view
         loop=$(losetup --find --show backing); trap 'losetup -d $loop' EXIT
         mount $loop view
         udif convert disk.img $loop --force || echo refused
         umount view
         udif convert disk.img $loop || echo unforced
         udif convert disk.img $loop --force
         cmp -n 307200 disk.img $loop",
    );
    let printed = sandbox.shell("unshare --mount sh -e script");
    assert_has(&printed, "refused\nunforced\n");
    assert_has(&printed, "the device is mounted or in use");
}
