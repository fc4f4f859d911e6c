//! Images by URL, from a server on the loopback address.

use std::io::{BufRead, BufReader, Write};
use std::net::{TcpListener, TcpStream};
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};

use crate::sandbox::{Sandbox, assert_has, failed, noise, succeeded};

/// Serves one file. The path chooses how well it behaves.
pub(crate) struct Server {
    file: Vec<u8>,
    pub(crate) address: String,
    requests: AtomicUsize,
    sent: AtomicUsize,
}

impl Server {
    pub(crate) fn start(file: Vec<u8>) -> Arc<Self> {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let address = format!("http://{}", listener.local_addr().unwrap());
        let server = Arc::new(Self { file, address, requests: 0.into(), sent: 0.into() });
        let shared = Arc::clone(&server);
        std::thread::spawn(move || {
            for stream in listener.incoming().flatten() {
                let server = Arc::clone(&shared);
                std::thread::spawn(move || while server.answer(&stream).is_some() {});
            }
        });
        server
    }

    /// Nothing, when the connection is to close.
    fn answer(&self, mut stream: &TcpStream) -> Option<()> {
        let lines = BufReader::new(stream).lines().map_while(Result::ok);
        let head: Vec<String> =
            lines.take_while(|line| !line.is_empty()).map(|line| line.to_lowercase()).collect();
        let path = head.first()?.split([' ', '?']).nth(1)?;
        if head[0].starts_with("connect") {
            return stream.write_all(b"HTTP/1.1 200 OK\r\n\r\n").ok();
        }
        let number = self.requests.fetch_add(1, SeqCst);
        let range =
            head.iter().find_map(|line| line.strip_prefix("range: bytes=")?.split_once('-'));
        let (mut first, mut last) = range
            .map_or((0, 0), |(a, b)| (a.parse::<usize>().unwrap(), b.parse::<usize>().unwrap()));
        match path {
            "/stingy" => last = last.min(first + 5000),
            "/generous" => first = first.saturating_sub(100),
            "/wrong" if number > 0 => first += 1,
            _ => {}
        }
        let tag = match path {
            "/changing" => format!("\"{}\"", number / 2),
            "/weak" if number % 2 == 1 => "W/\"0\"".into(),
            _ => format!("\"{}\"", usize::from(path == "/mirror2")),
        };
        let has_password = head.contains(&"authorization: basic bwu6ahvzaa==".into());
        let moved = |to: &str| (format!("302 Found\r\nLocation: {to}"), &[][..]);
        let refused = |status: &str| (status.to_string(), &[][..]);
        let (status, body) = match path {
            "/moved" => moved("/ok"),
            "/spaces" => moved("folder/../My App.dmg?token=hush"),
            "/loop" => moved("/loop?token=hush"),
            "/ftp" => moved("ftp://127.0.0.1/?token=hush"),
            "/to-private" => moved(&format!("{}/private", self.address)),
            "/private" if !has_password => refused("401 Unauthorized"),
            "/away" => moved(head[0].split([' ', '?']).nth(2)?),
            "/mirrors" => moved(if number == 0 { "/mirror1" } else { "/mirror2" }),
            "/mirror1" if number > 2 => refused("503 Service Unavailable"),
            "/busy" if number == 0 => refused("429 Too Many Requests\r\nRetry-After: 1"),
            "/closed" => refused("503 Service Unavailable\r\nRetry-After: 86400"),
            "/missing" => refused("404 Not Found"),
            "/down" => refused("503 Service Unavailable"),
            _ if path == "/whole"
                || (path == "/whole-once" && number == 2)
                || (path == "/whole-later" && number > 1) =>
            {
                ("200 OK".into(), &self.file[..])
            }
            _ => {
                let range = format!("Content-Range: bytes {first}-{last}/{}", self.file.len());
                (format!("206 Partial Content\r\n{range}"), &self.file[first..=last])
            }
        };
        let sent = match path {
            "/dropping" if number % 3 == 1 => &body[..body.len() / 2],
            "/breaking" => &body[..body.len().min(3000)],
            _ => body,
        };
        let head = format!(
            "HTTP/1.1 {status}\r\nETag: {tag}\r\nLast-Modified: Sun, 06 Nov 1994 08:49:37 GMT\r\n\
             Content-Length: {}\r\n\r\n",
            body.len()
        );
        self.sent.fetch_add(sent.len(), SeqCst);
        stream.write_all(&[head.as_bytes(), sent].concat()).ok()?;
        (sent.len() == body.len()).then_some(())
    }
}

#[test]
fn any_server_that_keeps_to_the_rules_will_do() {
    let sandbox = Sandbox::new();
    sandbox.write("disk.img", noise(100 << 10));
    sandbox.ok("convert disk.img disk.dmg");
    let paths = "ok moved spaces mirrors whole whole-once whole-later stingy generous dropping \
                 breaking weak";
    for path in paths.split(' ') {
        let server = Server::start(sandbox.read("disk.dmg"));
        sandbox.ok(&format!("convert {}/{path} {path}.img", server.address));
        sandbox.assert_same(&format!("{path}.img"), "disk.img");
    }
}

#[test]
fn a_request_for_a_pause_is_obeyed() {
    let sandbox = Sandbox::new();
    let server = Server::start(sandbox.read("sample.dmg"));
    assert_has(&sandbox.ok(&format!("verify {}/busy", server.address)), "pause of 1 seconds");
}

#[test]
fn a_password_follows_redirects_within_its_origin_alone() {
    let sandbox = Sandbox::new();
    let [first, other] = [(); 2].map(|()| Server::start(sandbox.read("sample.dmg")));
    let address = first.address.replace("//", "//me:hush@");
    for command in [
        "verify",
        "verify --json",
        "info",
        "info --json",
        "hdiutil imageinfo",
        "hdiutil verify",
        "dmg2img -l",
    ] {
        assert!(!sandbox.ok(&format!("{command} {address}/to-private?hush")).contains("hush"));
    }
    sandbox.fails(&format!("verify {address}/away?{}/private", other.address), 2, "401");
}

#[test]
fn describing_takes_few_requests_whatever_the_file_is() {
    let sandbox = Sandbox::new();
    sandbox.write("stage/large", noise(12 << 20));
    sandbox.write("noise", noise(20 << 20));
    sandbox.ok("create stage in.dmg");
    let image = sandbox.read("in.dmg");
    // gzip in stored blocks, with no end: all of it is read before that shows.
    let mut packed = b"\x1F\x8B\x08\0\0\0\0\0\0\xFF".to_vec();
    for block in image.chunks(0xFFFF) {
        let len = block.len() as u16;
        packed.extend([&[0][..], &len.to_le_bytes(), &(!len).to_le_bytes(), block].concat());
    }
    let cut = image[..image.len() / 2].to_vec();
    for (file, status) in [(sandbox.read("noise"), 0), (image, 0), (cut, 1), (packed, 1)] {
        let server = Server::start(file);
        let output = sandbox.command(&format!("info {}/ok", server.address)).output().unwrap();
        let requests = server.requests.load(SeqCst);
        assert!(output.status.code() == Some(status) && requests <= 12, "{requests}: {output:?}");
    }
}

#[test]
fn one_file_costs_a_sliver_and_everything_few_requests() {
    let sandbox = Sandbox::new();
    sandbox.write("stage/a-small", "wanted");
    sandbox.write("stage/b-text", "filler ".repeat(200_000));
    sandbox.write("stage/c-large", noise(20 << 20));
    sandbox.ok("create stage in.dmg");
    let server = Server::start(sandbox.read("in.dmg"));
    assert_eq!(sandbox.ok(&format!("cat {}/ok a-small", server.address)), "wanted");
    assert!(server.sent.swap(0, SeqCst) < server.file.len() / 50);
    server.requests.store(0, SeqCst);
    sandbox.ok(&format!("extract {}/ok out -j 2", server.address));
    sandbox.assert_same("out/c-large", "stage/c-large");
    assert!(
        server.requests.load(SeqCst) < 40 && server.sent.load(SeqCst) < server.file.len() * 11 / 10
    );
}

#[test]
fn faults_are_named_without_the_secrets_in_the_url() {
    let sandbox = Sandbox::new();
    let cases = [
        ("missing", "404"),
        ("down", "gave up after 4 attempts"),
        ("changing", "ETag"),
        ("wrong", "did not send the range"),
        ("loop", "redirects too many times"),
        ("ftp", "not an http or https URL"),
        ("closed", "asks for a pause of 86400 seconds"),
    ];
    for (path, message) in cases {
        let server = Server::start(noise(200_000));
        let line = format!(
            "convert {}/{path}?token=hush out.img",
            server.address.replace("//", "//me:hush@")
        );
        sandbox.fails(&line, 2, message);
        assert!(
            !String::from_utf8_lossy(&sandbox.command(&line).output().unwrap().stderr)
                .contains("hush")
        );
    }
}

#[test]
fn the_proxy_for_the_scheme_is_used_unless_the_host_is_excepted() {
    let sandbox = Sandbox::new();
    let server = Server::start(sandbox.read("sample.dmg"));
    // A port of our own on which nothing listens any more.
    let closed =
        format!("http://{}", TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap());
    let run = |url: &str, variables: &[(&str, &str)]| {
        sandbox
            .command(&format!("verify {url}/ok"))
            .envs(variables.iter().copied())
            .output()
            .unwrap()
    };
    succeeded(run(&closed, &[("http_proxy", &server.address), ("HTTPS_PROXY", &closed)]));
    failed(run(&server.address, &[("http_proxy", &closed)]), 2, "gave up");
    succeeded(run(
        &server.address,
        &[("http_proxy", &closed), ("NO_PROXY", "example.test, 127.0.0.1")],
    ));
}

#[test]
fn a_proxy_that_cannot_be_used_is_named_and_not_bypassed() {
    let sandbox = Sandbox::new();
    let server = Server::start(sandbox.read("sample.dmg"));
    let run = |proxy: &str, exceptions: &str| {
        let mut command = sandbox.command(&format!("verify {}/ok", server.address));
        command.env("all_proxy", proxy).env("no_proxy", exceptions).output().unwrap()
    };
    let socks = server.address.replace("http", "socks5");
    failed(run(&socks, ""), 2, "all_proxy names a SOCKS proxy");
    failed(run("two words", ""), 2, "all_proxy is not an address");
    assert_eq!(server.requests.load(SeqCst), 0);
    succeeded(run(&socks, "127.0.0.1"));
}
