//! Signing with keys that OpenSSL makes. A key with the mark of a Developer ID always comes with
//! `--timestamp`, so that no test asks Apple's server.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::TcpListener;
use std::process::Command;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use serde_json::json;

use super::{assert_intact, fingerprint, holds, run, with_app};
use crate::sandbox::{Sandbox, assert_has, succeeded};

/// `issue NAME DAYS EXTENSION…` makes `NAME.pem`, for the key `me.key`.
const KEYS: &str = r#"
    authority() { openssl req -x509 -newkey rsa:2048 -nodes -keyout $1.key -out $1.pem -subj /CN=$1 "${@:2}"; }
    issue() {
        openssl req -new -key me.key -subj /CN=$1 | openssl x509 -req -CA ca.pem -CAkey ca.key \
            -set_serial $RANDOM -days $2 -out $1.pem -extfile <(printf '%s\n' "${@:3}")
    }
    CODE=extendedKeyUsage=codeSigning; APPLE=1.2.840.113635.100.6.1
    authority ca; openssl genrsa -out me.key 2048; issue me 9 $CODE
    echo 'pässword' > password
    pack() { openssl pkcs12 -export -inkey me.key -in me.pem -certfile ca.pem -passout file:password -out "$@"; }
    pack me.p12
"#;

fn with_keys(script: &str) -> Sandbox {
    with_app("AdHoc", &format!("{KEYS}\n{script}"))
}

/// Serves time stamps on the loopback address. `answer` gets the request's number and its true
/// reply, and gives a status and a body.
fn serve(
    sandbox: &Sandbox,
    answer: fn(usize, Vec<u8>) -> (u16, Vec<u8>),
) -> (String, Arc<AtomicUsize>) {
    sandbox.write(
        "tsa.conf",
        "[tsa]\nserial=serial\nsigner_digest=sha256\ndefault_policy=1.2.3\ndigests=sha256\n",
    );
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let url = format!("http://{}/", listener.local_addr().unwrap());
    let (count, folder) = (Arc::new(AtomicUsize::new(0)), sandbox.path(""));
    let counted = count.clone();
    std::thread::spawn(move || {
        for mut stream in listener.incoming().flatten() {
            let (mut reader, mut query) = (BufReader::new(&stream), Vec::new());
            for line in
                reader.by_ref().lines().map(Result::unwrap).take_while(|line| !line.is_empty())
            {
                if let Some(len) = line.to_lowercase().strip_prefix("content-length: ") {
                    query.resize(len.parse().unwrap(), 0);
                }
            }
            reader.read_exact(&mut query).unwrap();
            std::fs::write(folder.join("query"), query).unwrap();
            let line = "ts -reply -config tsa.conf -section tsa -queryfile query -signer tsa.pem -inkey tsa.key";
            let reply = Command::new("openssl")
                .args(line.split(' '))
                .current_dir(&folder)
                .output()
                .unwrap();
            let (status, body) = answer(counted.fetch_add(1, Relaxed), reply.stdout);
            let head = format!(
                "HTTP/1.1 {status} X\r\nConnection: close\r\nContent-Length: {}\r\n\r\n",
                body.len()
            );
            let _ = stream.write_all(&[head.as_bytes(), &body].concat());
        }
    });
    (url, count)
}

#[test]
fn every_form_of_identity_signs() {
    let sandbox = with_keys(
        "pack legacy.p12 -legacy; pack des.p12 -legacy -descert; pack open.p12 -passout pass:
        cat ca.pem me.key me.pem > all.pem; openssl x509 -in me.pem -outform DER -out me.cer
        openssl pkcs8 -topk8 -in me.key -passout file:password -out locked.key
        openssl rsa -in me.key -traditional -out old.key",
    );
    for identity in [
        "me.p12 --identity-password-file password",
        "legacy.p12 --identity-password-file password",
        "des.p12 --identity-password-file password",
        "open.p12",
        "all.pem",
        "locked.key --identity me.cer --identity-password-file password",
        "old.key --identity me.pem",
    ] {
        let signed = &sandbox.json(&format!("sign A.app --force --identity {identity}"))["signed"];
        assert_eq!(
            json!([signed["signer"], signed["items"].as_array().unwrap().len()]),
            json!(["me", 4])
        );
        assert_intact(&sandbox, "A.app");
    }
    assert_eq!(sandbox.json("sign A.app --identity all.pem")["signed"]["kept"], json!(["A.app"]));
    run(&sandbox, "plist own '<key>test.own</key><true/>'");
    assert_eq!(
        sandbox.json("sign A.app --identity all.pem --entitlements own")["signed"]["items"],
        json!(["A.app"])
    );
}

#[test]
fn a_fault_in_an_identity_is_named_before_any_work() {
    let sandbox = with_keys(
        "issue expired -1 $CODE; issue installer 9 $APPLE.14=DER:0500; issue web 9 extendedKeyUsage=serverAuth
        openssl ecparam -genkey -name prime256v1 -out curve.key; base64 < me.p12 > text.p12; echo wrong > wrong",
    );
    for (identity, message) in [
        ("me.p12", "UDIF_IDENTITY_PASSWORD"),
        ("me.p12 --identity-password-file wrong", "me.p12: the password is wrong"),
        ("me.p12 --identity-password-file password --limit key-iterations=9", "key-iterations"),
        ("me.key --identity expired.pem", "\"expired\" expired on"),
        ("me.key --identity installer.pem", "is an Installer certificate"),
        ("me.key --identity web.pem", "not one for signing code"),
        ("ca.key --identity me.pem", "key does not match"),
        ("curve.key --identity me.pem", "not an RSA key"),
        ("me.pem", "no private key"),
        ("me.key", "no certificate"),
        ("text.p12", "decode it first"),
    ] {
        sandbox.fails(&format!("create missing.app a.dmg --identity {identity}"), 2, message);
    }
    sandbox.fails("exec --identity me.pem touch ran", 2, "no private key");
}

#[test]
fn a_developer_id_hardens_and_stamps_and_create_signs_the_image() {
    let sandbox = with_keys(
        r#"issue id 9 $CODE $APPLE.13=critical,DER:0500; cat me.key ca.pem >> id.pem
        authority tsa -addext extendedKeyUsage=critical,timeStamping
        cp all/Debug.app/Contents/MacOS/Debug $C/MacOS/tool
        python3 -c "
code = open('$C/MacOS/AdHoc', 'rb').read(); name = b'@rpath/Kit.framework/Versions/A/Kit'
open('$C/MacOS/AdHoc', 'wb').write(code.replace(name, b'@rpath/Electron Framework'.ljust(len(name), b'\0')))""#,
    );
    let (url, count) =
        serve(&sandbox, |number, reply| if number == 0 { (503, Vec::new()) } else { (200, reply) });
    sandbox.ok(&format!("create A.app a.dmg --verify --identity id.pem --timestamp {url}"));
    // One for each of seven slices and the image, and one that failed.
    assert_eq!(count.load(Relaxed), 9);
    let report = sandbox.json("check a.dmg --release");
    // The image's and the app's.
    assert_eq!(sandbox.ok("check a.dmg").matches("intact, time stamp").count(), 2);
    let findings = report["findings"].to_string();
    assert!(
        !findings.contains("hardened-runtime") && !findings.contains("get-task-allow"),
        "{findings}"
    );
    sandbox.ok("extract a.dmg out A.app");
    let has_jit = |name| holds(&sandbox, &format!("out/A.app/Contents/MacOS/{name}"), "allow-jit");
    assert_eq!(["AdHoc", "tool"].map(has_jit), [true, false]);

    let before = fingerprint(&sandbox, "A.app");
    let (down, _) = serve(&sandbox, |_, _| (503, Vec::new()));
    let (portal, _) = serve(&sandbox, |_, _| (200, b"<html>".to_vec()));
    for (url, message) in [(down, "gave up after 4 attempts"), (portal, "it is not a time stamp")] {
        sandbox.fails(&format!("sign A.app -j1 --identity id.pem --timestamp {url}"), 2, message);
    }
    assert_eq!(fingerprint(&sandbox, "A.app"), before);
    sandbox.ok("sign A.app --identity id.pem --timestamp none");
    assert_has(&sandbox.ok("check A.app"), "(no Developer ID), intact\n");
}

#[test]
fn an_image_with_no_place_for_a_signature_gets_a_warning() {
    let sandbox = with_keys("cat me.key >> me.pem");
    for flags in
        ["--format UDRW", "--segment-size 64K", "--encrypt aes128 --password-file password"]
    {
        let printed = sandbox.ok(&format!("create A.app a.dmg --force --identity me.pem {flags}"));
        assert_has(&printed, "the image itself is not");
    }
    let outcome = sandbox.json("create A.app a.dmg --force --identity me.pem");
    assert_eq!(outcome["file_size"], sandbox.read("a.dmg").len());
    sandbox.fails("create A.app me.pem --format UDZO --force --identity me.pem", 2, "input");
}

#[test]
fn exec_signs_with_a_key_that_its_command_never_gets() {
    let sandbox = with_keys("");
    let script = "rm me.*; env; create-dmg a.dmg A.app";
    let mut command = sandbox.command("exec --identity me.p12 sh -c");
    let printed =
        succeeded(command.arg(script).env("UDIF_IDENTITY_PASSWORD", "pässword").output().unwrap());
    assert!(!printed.contains("pässword"), "{printed}");
    let report = sandbox.json("check a.dmg");
    assert_eq!(
        json!([report["image_signature"]["signer"], report["bundles"][0]["signer"]]),
        json!(["me", "me"])
    );
}
