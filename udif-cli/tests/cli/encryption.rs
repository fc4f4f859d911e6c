//! Passwords on the command line's terms.

use crate::sandbox::{Sandbox, assert_has, failed, succeeded};

#[test]
fn an_encrypted_image_works_with_every_command() {
    let sandbox = Sandbox::new();
    sandbox.write("password", "\u{FEFF}pässword\r\n");
    sandbox.ok("create Hello.app secret.dmg --encrypt aes256 --password-file password --verify");
    let with =
        |password, line| sandbox.command(line).env("UDIF_PASSWORD", password).output().unwrap();
    assert_has(&succeeded(with("pässword", "ls secret.dmg")), "Hello.app");
    assert_has(
        &succeeded(with("pässword", "convert secret.dmg open.dmg")),
        "the output is not encrypted",
    );
    failed(with("other", "verify secret.dmg"), 2, "secret.dmg: wrong password");
    sandbox.fails("convert secret.dmg out.img", 2, "--password-file");
    sandbox.fails("convert sample.img out.dmg --encrypt aes128", 2, "needs a password");

    let info = sandbox.json("info secret.dmg");
    assert_eq!([&info["format"], &info["encryption"]["cipher"]], ["encrypted", "AES-256"]);
    sandbox.ok("resources secret.dmg --eula hello.json --password-file password");
    assert_eq!(sandbox.json("info secret.dmg")["format"], "encrypted");
}

#[test]
fn pipes_and_a_change_of_password() {
    let sandbox = Sandbox::new();
    sandbox.write("old", "one");
    sandbox.write("new", "two");
    let piped = sandbox.piped(
        "convert - - -f UDSP --encrypt aes128 --password-file old",
        &sandbox.read("sample.dmg"),
    );
    sandbox.write("first", piped.stdout);
    sandbox.ok("convert first second.img --encrypt aes128 --password-file old --new-password-file new --verify");
    sandbox.ok("verify second.img --against sample.img --password-file new");
}
