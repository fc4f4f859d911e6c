//! Small Mach-O files that hold only headers, and an app to put them in.

use std::fs;
use std::os::unix::fs::PermissionsExt;

use serde_json::Value;

use crate::sandbox::Sandbox;

pub(super) const ARM64: u32 = 0x0100_000C;
pub(super) const X86_64: u32 = 0x0100_0007;
pub(super) const FRAMEWORKS: &str = "@executable_path/../Frameworks";
const SEGMENT_LEN: usize = 0x4000;

/// The load commands of a file, which may be written for several processors.
#[derive(Clone)]
pub(super) struct Code {
    pub(super) file_type: u32,
    pub(super) processors: Vec<u32>,
    pub(super) platform: u32,
    pub(super) minimum: u32,
    pub(super) sdk: u32,
    pub(super) has_uuid: bool,
    pub(super) text: Vec<u8>,
    commands: Vec<Vec<u8>>,
}

pub(super) const fn version(major: u32, minor: u32) -> u32 {
    major << 16 | minor << 8
}

fn words(values: &[u32]) -> Vec<u8> {
    values.iter().flat_map(|value| value.to_le_bytes()).collect()
}

fn command(kind: u32, fields: &[u8]) -> Vec<u8> {
    let len = (fields.len() + 8).next_multiple_of(8);
    let mut bytes = [&words(&[kind, len as u32]), fields].concat();
    bytes.resize(len, 0);
    bytes
}

fn padded(name: &str) -> Vec<u8> {
    format!("{name:\0<16}").into_bytes()
}

fn segment(name: &str, offset: usize, len: usize, section: &[u8]) -> Vec<u8> {
    let place = [offset, SEGMENT_LEN, offset, len].map(|field| (field as u64).to_le_bytes());
    let rest = words(&[5, 5, u32::from(!section.is_empty()), 0]);
    command(0x19, &[&padded(name), place.as_flattened(), &rest, section].concat())
}

/// An Intel program, which needs no signature.
pub(super) fn program() -> Code {
    let (minimum, sdk) = (version(11, 0), version(14, 0));
    let (processors, text, commands) = (vec![X86_64], Vec::new(), Vec::new());
    Code { file_type: 2, processors, platform: 1, minimum, sdk, has_uuid: true, text, commands }
        .loads("/usr/lib/libSystem.B.dylib")
}

pub(super) fn library(own_name: &str) -> Code {
    program().with(|code| code.file_type = 6).naming(0xD, own_name)
}

pub(super) fn plug_in() -> Code {
    program().with(|code| code.file_type = 8)
}

impl Code {
    pub(super) fn with(mut self, change: impl FnOnce(&mut Self)) -> Self {
        change(&mut self);
        self
    }

    pub(super) fn on(self, processors: &[u32]) -> Self {
        self.with(|code| code.processors = processors.into())
    }

    pub(super) fn sdk(self, major: u32, minor: u32) -> Self {
        self.with(|code| code.sdk = version(major, minor))
    }

    fn naming(mut self, kind: u32, name: &str) -> Self {
        self.commands
            .push(command(kind, &[&words(&[24, 2, 0, 0]), name.as_bytes(), &[0]].concat()));
        self
    }

    pub(super) fn loads(self, name: &str) -> Self {
        self.naming(0xC, name)
    }

    pub(super) fn loads_weakly(self, name: &str) -> Self {
        self.naming(0x8000_0018, name)
    }

    pub(super) fn run_path(mut self, path: &str) -> Self {
        self.commands.push(command(0x8000_001C, &[&words(&[12]), path.as_bytes(), &[0]].concat()));
        self
    }

    fn thin(&self, processor: u32) -> Vec<u8> {
        let start = SEGMENT_LEN / 2;
        let place = words(&[start as u32, 0, 16, 0, start as u32, 0, 0, 0, 0, 0, 0, 0]);
        let section = [padded("__text"), padded("__TEXT"), place].concat();
        let mut commands = vec![
            segment("__TEXT", 0, SEGMENT_LEN, &section),
            segment("__LINKEDIT", SEGMENT_LEN, 16, &[]),
            command(0x32, &words(&[self.platform, self.minimum, self.sdk, 0])),
        ];
        commands.extend(self.has_uuid.then(|| command(0x1B, &[1; 16])));
        commands.extend(self.commands.clone());
        let (count, joined) = (commands.len() as u32, commands.concat());
        let header = [0xFEED_FACF, processor, 0, self.file_type, count, joined.len() as u32, 0, 0];
        let mut bytes = [words(&header), joined].concat();
        bytes.resize(start, 0);
        bytes.extend(&self.text);
        bytes.resize(SEGMENT_LEN + 16, 0);
        bytes
    }

    pub(super) fn bytes(&self) -> Vec<u8> {
        if let [only] = self.processors[..] {
            return self.thin(only);
        }
        let (mut table, mut bytes) = (vec![0xCAFE_BABE, self.processors.len() as u32], vec![0]);
        for &processor in &self.processors {
            let slice = self.thin(processor);
            bytes.resize(bytes.len().next_multiple_of(SEGMENT_LEN), 0);
            table.extend([processor, 0, bytes.len() as u32, slice.len() as u32, 14]);
            bytes.extend(slice);
        }
        let table: Vec<u8> = table.into_iter().flat_map(u32::to_be_bytes).collect();
        bytes[..table.len()].copy_from_slice(&table);
        bytes
    }
}

pub(super) fn plist(body: &str) -> String {
    format!("<plist version=\"1.0\"><dict>{body}</dict></plist>")
}

pub(super) fn key(name: &str, text: &str) -> String {
    format!("<key>{name}</key><string>{text}</string>")
}

/// `My.app` in a sandbox. Paths start from its `Contents`.
pub(super) struct App(pub(super) Sandbox);

pub(super) fn app(main: Code) -> App {
    App(Sandbox::new()).info("").code("MacOS/main", main)
}

impl App {
    pub(super) fn file(self, path: &str, bytes: impl AsRef<[u8]>) -> Self {
        let path = format!("My.app/Contents/{path}");
        self.0.write(&path, bytes);
        fs::set_permissions(self.0.path(&path), fs::Permissions::from_mode(0o755)).unwrap();
        self
    }

    pub(super) fn code(self, path: &str, code: Code) -> Self {
        self.file(path, code.bytes())
    }

    /// Adds keys to `Info.plist`, or replaces them.
    pub(super) fn info(self, more: &str) -> Self {
        self.bundle_info("Info.plist", "main", more)
    }

    fn bundle_info(self, path: &str, program: &str, more: &str) -> Self {
        let usual = [
            key("CFBundleExecutable", program),
            key("CFBundleIdentifier", "org.example.my"),
            key("CFBundleName", "My"),
            key("CFBundlePackageType", "APPL"),
            key("LSMinimumSystemVersion", "11.0"),
        ];
        self.file(path, plist(&(usual.concat() + more)))
    }

    /// Adds a bundle whose program has its name.
    pub(super) fn bundle(self, path: &str, code: Code) -> Self {
        let name = path.rsplit('/').next().unwrap().rsplit_once('.').unwrap().0;
        self.bundle_info(&format!("{path}/Contents/Info.plist"), name, "")
            .code(&format!("{path}/Contents/MacOS/{name}"), code)
    }

    pub(super) fn shell(self, script: &str) -> Self {
        self.0.shell(&format!("cd My.app/Contents; {script}"));
        self
    }

    /// Signs it ad hoc. Each pair is the path of a program and its entitlements.
    pub(super) fn signed(self, entitlements: &[(&str, &str)]) -> Self {
        let mut line = "sign My.app".to_string();
        for (number, (path, body)) in entitlements.iter().enumerate() {
            self.0.write(&format!("{number}.xml"), plist(body));
            line += &format!(" --entitlements 'Contents/{path}={number}.xml'");
        }
        self.0.ok(&line);
        self
    }

    /// Sets the flag of the hardened runtime in the app's signature, which nothing else signs.
    pub(super) fn hardened(self) -> Self {
        const FLAG_BYTE: usize = 13;
        let mut bytes = self.0.read("My.app/Contents/MacOS/main");
        let start = bytes.windows(4).position(|magic| magic == [0xFA, 0xDE, 0x0C, 0x02]).unwrap();
        bytes[start + FLAG_BYTE] |= 1;
        self.file("MacOS/main", bytes)
    }

    /// Signs it with entitlements that the signer refuses: a stand-in is signed and then replaced.
    pub(super) fn signed_regardless(self, body: &str) -> Self {
        let stand_in = key(&"k".repeat(body.len() - key("", "").len() - 1), "v");
        let app = self.signed(&[("MacOS/main", &stand_in)]);
        let mut bytes = app.0.read("My.app/Contents/MacOS/main");
        let find = |bytes: &[u8], part: &[u8]| {
            bytes.windows(part.len()).position(|own| own == part).unwrap()
        };
        let start = find(&bytes, &[0xFA, 0xDE, 0x71, 0x71]);
        let blob =
            start..start + u32::from_be_bytes(*bytes[start + 4..].first_chunk().unwrap()) as usize;
        let hash = |blob: &[u8]| {
            app.0.write("blob", blob);
            app.0.shell("openssl dgst -sha256 -binary blob > hash");
            app.0.read("hash")
        };
        let hash_at = find(&bytes, &hash(&bytes[blob.clone()]));
        let xml = format!("{:1$}", plist(body), blob.len() - 8);
        bytes[blob.start + 8..blob.end].copy_from_slice(xml.as_bytes());
        let new_hash = hash(&bytes[blob]);
        bytes[hash_at..][..new_hash.len()].copy_from_slice(&new_hash);
        app.file("MacOS/main", bytes)
    }

    /// Each error and warning, as `severity code path`.
    pub(super) fn faults(&self, arguments: &str) -> Vec<String> {
        let report = self.0.json(&format!("check {arguments}"));
        let describe = |found: &Value| {
            let fields = ["severity", "code", "path"].map(|key| found[key].as_str().unwrap());
            fields.join(" ").replace("My.app/Contents/", "")
        };
        let all = report["findings"].as_array().unwrap().iter();
        all.filter(|found| found["severity"] != "note").map(describe).collect()
    }

    #[track_caller]
    pub(super) fn has(self, expected: &[&str]) -> Self {
        assert_eq!(self.faults("My.app"), expected);
        self
    }

    /// The same for a release, without what any code that has no Developer ID gets.
    #[track_caller]
    pub(super) fn has_for_release(self, flags: &str, expected: &[&str]) -> Self {
        let mut found = self.faults(&format!("My.app --release {flags}"));
        let usual = ["not-developer-id", "no-hardened-runtime", "not-signed My.app"];
        found.retain(|fault| !usual.iter().any(|code| fault.contains(code)));
        assert_eq!(found, expected);
        self
    }

    pub(super) fn report(&self, flags: &str) -> String {
        let output = self.0.command(&format!("check My.app {flags}")).output().unwrap();
        String::from_utf8(output.stdout).unwrap()
    }
}
