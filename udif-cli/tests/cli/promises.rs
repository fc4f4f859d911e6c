//! The table of promises in `docs/outputs.md`: each test is a row, and tries every job that it
//! applies to.

use std::process::Stdio;

use crate::sandbox::{Sandbox, assert_has, failed, noise, succeeded};

/// Every job that writes an image. `IN` is an image, or else the job names the folder `stage`.
const IMAGE_JOBS: [&str; 9] = [
    "create stage OUT FORCE",
    "create IN OUT --unpack FORCE",
    "convert IN OUT FORCE",
    "resources IN --eula terms.txt --output OUT FORCE",
    "hdiutil create -fs HFS+ -srcfolder stage OUT OV",
    "hdiutil convert IN -format UDZO -o OUT OV",
    "hdiutil segment IN -segmentCount 1 -o OUT OV",
    "create-dmg OUT stage OVERWRITE",
    "diskutil image create from IN OUT",
];
const OTHER_JOBS: [&str; 2] = ["preview IN OUT FORCE", "resources IN --export OUT FORCE"];
const EXTRACT: &str = "extract IN OUT FORCE";
/// What the plain text of the inputs is known by.
const MARK: &str = "the mark of plain text";

fn with_inputs() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("stage/data", [noise(400 << 10), MARK.repeat(100).into()].concat());
    sandbox.write("terms.txt", "Terms");
    sandbox.shell("udif create stage in.dmg --format UDRO --eula terms.txt");
    sandbox
}

fn line(job: &str, input: &str, output: &str, forces: bool) -> String {
    let word = |word| match word {
        "IN" => input,
        "OUT" => output,
        "FORCE" | "OV" | "OVERWRITE" if !forces => "",
        "FORCE" => "--force",
        "OV" => "-ov",
        "OVERWRITE" => "--overwrite",
        other => other,
    };
    job.split(' ').map(word).collect::<Vec<_>>().join(" ")
}

fn reading_jobs() -> impl Iterator<Item = &'static str> {
    IMAGE_JOBS.into_iter().filter(|job| job.contains("IN"))
}

#[test]
fn nothing_is_replaced_unasked_and_a_replaced_file_keeps_its_mode_and_links() {
    let sandbox = with_inputs();
    for job in IMAGE_JOBS.into_iter().chain(OTHER_JOBS) {
        sandbox.shell(
            "rm -f old.dmg link.dmg; echo old > old.dmg; chmod 600 old.dmg; ln -s old.dmg link.dmg",
        );
        sandbox.fails(&line(job, "in.dmg", "link.dmg", false), 2, "exists");
        assert_eq!(sandbox.read("old.dmg"), b"old\n", "{job}");
        if !job.starts_with("diskutil") {
            sandbox.ok(&line(job, "in.dmg", "link.dmg", true));
            assert_ne!(sandbox.read("old.dmg"), b"old\n", "{job}");
            assert_eq!(
                sandbox.shell("stat -c %a old.dmg; readlink link.dmg"),
                "600\nold.dmg\n",
                "{job}"
            );
        }
    }
    sandbox.write("out/data", "old");
    sandbox.fails(&line(EXTRACT, "in.dmg", "out", false), 2, "exists");
}

#[test]
fn a_failed_write_leaves_the_old_output_and_nothing_else() {
    let sandbox = with_inputs();
    sandbox.write("old.dmg", "old");
    let before = sandbox.list(".");
    for job in IMAGE_JOBS.into_iter().chain(OTHER_JOBS).chain([EXTRACT]) {
        let output =
            if job == EXTRACT || job.starts_with("diskutil") { "new.dmg" } else { "old.dmg" };
        let line = line(job, "in.dmg", output, true);
        let printed = sandbox
            .shell(&format!("(trap '' XFSZ; ulimit -f 0; udif {line}) 2>&1 | cat || echo failed"));
        assert!(printed.contains("too large") && printed.ends_with("failed\n"), "{job}: {printed}");
        assert_eq!(
            (sandbox.list("."), sandbox.read("old.dmg")),
            (before.clone(), b"old".into()),
            "{job}"
        );
    }
}

#[test]
fn a_folder_that_is_missing_is_named_and_old_segments_go() {
    let sandbox = with_inputs();
    for job in IMAGE_JOBS.into_iter().chain(OTHER_JOBS) {
        sandbox.fails(&line(job, "in.dmg", "nowhere/out.dmg", true), 2, "nowhere");
        if !job.starts_with("diskutil") {
            sandbox.ok("convert in.dmg old.dmg --segment-size 300K --force");
            sandbox.ok(&line(job, "in.dmg", "old.dmg", true));
            assert!(!sandbox.path("old.002.dmgpart").exists(), "{job}");
        }
    }
}

#[test]
fn no_input_is_replaced_under_any_name() {
    let sandbox = with_inputs();
    let settings = r#"{"title": "T", "background": "bg.dmg", "contents": [
        {"type": "file", "path": "item.dmg", "x": 1, "y": 1}, {"type": "file", "path": "stage", "x": 1, "y": 1}]}"#;
    sandbox.write("spec.json", settings);
    sandbox.shell("ln in.dmg twin.dmg; cp background.png bg.dmg; cp in.dmg item.dmg; echo text > stage/text.dmg");
    let mut lines = Vec::new();
    for job in reading_jobs().chain(OTHER_JOBS).filter(|job| !job.starts_with("diskutil")) {
        lines.push(line(job, "in.dmg", "twin.dmg", true));
    }
    for job in IMAGE_JOBS.into_iter().filter(|job| job.contains("stage")) {
        lines.push(line(job, "", "stage/text.dmg", true));
    }
    for output in ["bg.dmg", "item.dmg", "stage/text.dmg"] {
        lines.push(format!("create spec.json {output} --force"));
        lines.push(format!("dmgbuild -s spec.json T {output}"));
    }
    lines.push("create Hello.app stage/text.dmg --force --add-file s stage 1 1".into());
    lines.push(
        "create Hello.app background@2x.png --force --format UDZO --background background.png"
            .into(),
    );
    let fingerprints = "cksum *.dmg *.png stage/*";
    let before = sandbox.shell(fingerprints);
    for line in lines {
        sandbox.fails(&line, 2, "input");
        assert_eq!(sandbox.shell(fingerprints), before, "{line}");
    }
}

#[test]
fn an_input_that_changes_fails_the_run() {
    let sandbox = with_inputs();
    sandbox.shell("tar cf in.tar stage; python3 -m zipfile -c in.zip stage; udif convert in.dmg in.sparsebundle");
    // Each long read gives the file that is read another date, as a write would.
    let touch = sandbox.preload(
        "ssize_t pread64(int fd, void *to, size_t len, off64_t at) {
            struct timespec times[2] = {{0, UTIME_OMIT}, {1000 + getpid(), 0}};
            if (len > 1000) futimens(fd, times);
            return syscall(SYS_pread64, fd, to, len, at);
        }
        ssize_t read(int fd, void *to, size_t len) {
            struct timespec times[2] = {{0, UTIME_OMIT}, {1000 + getpid(), 0}};
            if (len > 10000) futimens(fd, times);
            return syscall(SYS_read, fd, to, len);
        }",
    );
    let jobs =
        IMAGE_JOBS.into_iter().chain(OTHER_JOBS).chain([EXTRACT, "verify IN", "check IN", "ls IN"]);
    let mut lines: Vec<_> = jobs.map(|job| line(job, "in.dmg", "out.dmg", false)).collect();
    for input in ["in.tar", "in.zip", "in.sparsebundle"] {
        lines.extend([
            format!("create {input} out.dmg --unpack"),
            format!("extract {input} out.dmg"),
        ]);
    }
    for line in lines {
        let output = sandbox.command(&line).env("LD_PRELOAD", &touch).output().unwrap();
        assert_eq!(output.status.code(), Some(2), "{line}: {output:?}");
        failed(output, 2, "changed while it was being read");
        assert!(!sandbox.path("out.dmg").exists(), "{line}");
    }
}

#[test]
fn a_limit_holds_and_a_damaged_input_gives_no_output() {
    let sandbox = with_inputs();
    let mut bytes = sandbox.read("in.dmg");
    let at = bytes.windows(MARK.len()).position(|bytes| bytes == MARK.as_bytes()).unwrap();
    bytes[at] ^= 1;
    sandbox.write("bad.dmg", bytes);
    for job in reading_jobs().chain([EXTRACT]) {
        sandbox.fails(&line(job, "bad.dmg", "out.dmg", false), 1, "bad.dmg");
    }
    for job in reading_jobs().chain(OTHER_JOBS).chain([EXTRACT]) {
        let line = line(job, "in.dmg", "out.dmg", false);
        sandbox.fails(&format!("--limit xml-size=100 {line}"), 2, "xml-size");
    }
}

#[test]
fn encryption_a_signature_or_a_licence_never_goes_in_silence() {
    let sandbox = with_inputs();
    let run = |line: &str| {
        succeeded(sandbox.command(line).env("UDIF_PASSWORD", "secret").output().unwrap())
    };
    run("convert in.dmg locked.dmg --encrypt aes128");
    for (number, job) in reading_jobs().enumerate() {
        let output = format!("{number}.dmg");
        let has_warned =
            run(&line(job, "locked.dmg", &output, false)).contains("the output is not encrypted");
        let is_plain = sandbox.json(&format!("info {output}"))["encryption"].is_null();
        assert_eq!(has_warned, is_plain, "{job}");
        let printed = run(&line(job, "signed/Stamped.dmg", &format!("signed-{output}"), false));
        assert_has(&printed, "its code signature is dropped");
    }
    let mut unpack = sandbox.command("create apfs/encrypted.dmg apfs.dmg --unpack");
    assert_has(
        &succeeded(unpack.env("UDIF_PASSWORD", "secret").output().unwrap()),
        "the output is not encrypted",
    );

    sandbox.ok("create stage two.dmg --eula terms.txt --eula de=terms.txt --eula fr=terms.txt");
    sandbox.ok("resources in.dmg --export english.xml");
    let lines = [
        "resources two.dmg --eula terms.txt --output a.dmg",
        "create two.dmg b.dmg --unpack --eula terms.txt",
        "hdiutil udifrez -xml english.xml two.dmg",
    ];
    for line in lines {
        assert_has(&sandbox.ok(line), "no longer in German, French");
    }
    assert!(
        !sandbox.ok("resources two.dmg --eula terms.txt --eula de=terms.txt").contains("warning")
    );
}

#[test]
fn an_encrypted_output_puts_no_plain_text_on_disk() {
    let sandbox = with_inputs();
    sandbox.shell("gzip -k in.dmg; tar czf in.tgz stage; python3 -m zipfile -c in.zip in.dmg");
    let spy = sandbox.preload(&format!(
        r#"void *memmem(const void *, size_t, const void *, size_t);
        ssize_t pwrite64(int fd, const void *from, size_t len, off64_t at) {{
            if (memmem(from, len, "{MARK}", {})) _exit(99);
            return syscall(SYS_pwrite64, fd, from, len, at);
        }}"#,
        MARK.len()
    ));
    let status = |line: &str| {
        let mut command = sandbox.command(line);
        command.env("LD_PRELOAD", &spy).env("UDIF_PASSWORD", "secret").stderr(Stdio::null());
        command
            .stdin(std::fs::File::open(sandbox.path("in.tgz")).unwrap())
            .output()
            .unwrap()
            .status
            .code()
    };
    assert_eq!(status("create in.tgz plain.dmg --unpack"), Some(99), "the spy sees nothing");
    let lines = [
        "create in.tgz 1.dmg --unpack --encrypt aes128 --format UDRO",
        "create - 2.dmg --unpack --encrypt aes128 --format UDRO",
        "create in.zip 3.dmg --unpack --encrypt aes128 --format UDRO",
        "convert in.dmg.gz 4.dmg --encrypt aes128 --format UDRO",
        "hdiutil convert in.dmg.gz -format UDRO -encryption -o 5.dmg",
        "hdiutil segment in.dmg.gz -segmentCount 2 -encryption -o 6.dmg",
        "diskutil image create --encrypt from --format UDRO in.dmg.gz 7.dmg",
    ];
    for line in lines {
        assert_eq!(status(line), Some(0), "{line}");
    }
}

#[test]
fn json_carries_every_warning_even_when_quiet() {
    let sandbox = with_inputs();
    sandbox.shell("cat in.dmg terms.txt > long.dmg");
    let lines = [
        "create long.dmg a.dmg --unpack",
        "convert long.dmg b.dmg",
        "resources long.dmg --clear --output c.dmg",
        "resources long.dmg --export d.xml",
        "extract long.dmg e",
        "preview long.dmg f.svg",
        "verify long.dmg",
        "check long.dmg",
        "info long.dmg",
    ];
    for line in lines {
        let warnings = sandbox.json(&format!("{line} --quiet"))["warnings"].to_string();
        assert_has(&warnings, "after its trailer");
    }
    assert_has(
        &sandbox.json("info in.dmg --password-file terms.txt")["warnings"].to_string(),
        "no effect",
    );
    assert_eq!(sandbox.json("info in.dmg")["warnings"], serde_json::json!([]));
}

#[test]
fn extract_keeps_a_signature_in_attributes_or_says_what_breaks_a_seal() {
    let sandbox = Sandbox::new();
    sandbox.shell("mkdir -p s/A.app/Contents/_CodeSignature; cd s/A.app/Contents; echo 1 > café; echo 2 > tool");
    xattr::set(sandbox.path("s/A.app/Contents/tool"), "user.com.apple.cs.CodeDirectory", b"hashes")
        .unwrap();
    sandbox.ok("create s in.dmg");
    assert!(!sandbox.ok("extract in.dmg kept").contains("warning"));
    sandbox.ok("verify in.dmg --against kept");

    let strace = "strace -f -o /dev/null -e inject=lsetxattr:error=ENOSPC";
    let printed = sandbox.shell(&format!("{strace} udif extract in.dmg beside"));
    assert_has(&printed, "._ file beside it");
    assert!(sandbox.path("beside/A.app/Contents/._tool").is_file());
    sandbox.ok("verify in.dmg --against beside");

    assert_has(
        &sandbox.ok("extract in.dmg renamed --names composed"),
        "another name than was sealed",
    );
    assert!(!sandbox.ok("extract in.dmg kept --force").contains("warning"));
    sandbox.write("kept/A.app/Contents/stale", "");
    assert_has(
        &sandbox.ok("extract in.dmg kept --force"),
        "A.app: macOS would now call it damaged: stale",
    );
}

#[test]
fn a_child_ends_when_we_do_and_its_status_comes_back() {
    let sandbox = Sandbox::new();
    sandbox
        .write("settings.py", "import os, time\nprint(os.getpid(), flush=True)\ntime.sleep(600)");
    let lines = ["exec sh -c 'echo $$ >&2; exec sleep 600'", "dmgbuild -s settings.py V out.dmg"];
    for (line, signal) in lines.into_iter().flat_map(|line| [(line, "KILL"), (line, "TERM")]) {
        let mut child = sandbox
            .command(line)
            .env("TMPDIR", sandbox.path(""))
            .stderr(Stdio::piped())
            .spawn()
            .unwrap();
        let mut errors = std::io::BufReader::new(child.stderr.take().unwrap());
        std::io::BufRead::read_line(&mut errors, &mut String::new()).unwrap();
        sandbox.shell(&format!("kill -{signal} {}", child.id()));
        // The pipe closes only when the child's child has ended too.
        std::io::copy(&mut errors, &mut std::io::sink()).unwrap();
        assert!(!child.wait().unwrap().success());
    }
    sandbox.write("dist/notes.txt", "fresh");
    sandbox.write("settings.py", "import os\nos.chdir('dist')\nfiles = ['notes.txt']");
    let printed = sandbox.shell(
        "env --ignore-signal=CHLD udif exec sh -c 'exit 7' || echo $?
        env --ignore-signal=CHLD udif -q dmgbuild -s settings.py V out.dmg; udif cat dist/out.dmg notes.txt",
    );
    assert_eq!(printed, "7\nfresh");
}
