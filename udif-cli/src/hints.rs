//! Turning a library's [`Remedy`] into words about the flags of the command at hand.

use udif_core::Remedy;

/// The environment variable that can hold a password.
pub(crate) const PASSWORD_VARIABLE: &str = "UDIF_PASSWORD";

/// How `hdiutil convert` is told that its input is a raw disk.
pub(crate) const RAW_IMAGE_FLAG: &str = "-srcimagekey diskimage-class=CRawDiskImage";

/// The flags that the running command takes, so that no hint names one that it would refuse.
#[derive(Clone, Debug, Default)]
pub(crate) struct Hints {
    flags: Vec<String>,
}

impl Hints {
    /// For a command that takes these flags, each spelt with its dashes.
    pub(crate) fn new(flags: impl IntoIterator<Item = String>) -> Self {
        Self { flags: flags.into_iter().collect() }
    }

    /// The whole hint: the library's own advice, then the remedy. `file` is the file at fault.
    pub(crate) fn compose(
        &self,
        advice: Option<&str>,
        remedy: Option<&Remedy>,
        file: Option<&str>,
    ) -> Option<String> {
        match (advice, remedy.and_then(|remedy| self.spell(remedy, file))) {
            (Some(advice), Some(remedy)) => Some(format!("{advice}, or {remedy}")),
            (Some(advice), None) => Some(advice.into()),
            (None, remedy) => remedy,
        }
    }

    /// How to give this command a password.
    pub(crate) fn give_password(&self) -> String {
        match self.flag(&["--password-file", "-stdinpass", "--stdinpassphrase"]) {
            Some("--password-file") => {
                format!("pass --password-file FILE, or set {PASSWORD_VARIABLE}")
            }
            Some(flag) => format!("pass {flag}, or set {PASSWORD_VARIABLE}"),
            None => format!("set {PASSWORD_VARIABLE}"),
        }
    }

    /// Whether the command takes this flag.
    pub(crate) fn takes(&self, flag: &str) -> bool {
        self.flag(&[flag]).is_some()
    }

    /// The first of these spellings of a flag that the command takes.
    fn flag<'a>(&self, spellings: &[&'a str]) -> Option<&'a str> {
        spellings.iter().copied().find(|spelling| self.flags.iter().any(|flag| flag == spelling))
    }

    /// The remedy in terms of flags, or nothing if the command has no way to apply it.
    fn spell(&self, remedy: &Remedy, file: Option<&str>) -> Option<String> {
        Some(match remedy {
            Remedy::Overwrite => {
                format!("pass {} to replace it", self.flag(&["--force", "-ov", "--overwrite"])?)
            }
            Remedy::AssumeRaw => {
                format!("pass {} to take it as a raw disk", self.flag(&["--raw", RAW_IMAGE_FLAG])?)
            }
            Remedy::RaiseLimit(limit) => format!(
                "if you trust this input, raise it with {} {limit}=N",
                self.flag(&["--limit"])?
            ),
            Remedy::ChoosePartition(choices) => {
                format!("choose one with {}: {}", self.flag(&["--partition"])?, choices.join(", "))
            }
            Remedy::ChooseVolume(choices) => {
                format!("choose one with {}: {}", self.flag(&["--volume"])?, choices.join(", "))
            }
            Remedy::ExportPartition(number) => format!(
                "get it out for another tool: udif convert {} volume.img --partition {number}",
                shell_word(file.unwrap_or("IMAGE"))
            ),
            Remedy::ListPartitions => "`udif info` lists its partitions".into(),
            Remedy::ListProblems => "`udif verify` lists every problem".into(),
            Remedy::CreateFromFolder => "`udif create` makes an image of a folder".into(),
            Remedy::Exclude => format!("leave it out with {}", self.flag(&["--exclude"])?),
            Remedy::CaseSensitive => {
                format!("pass {}", self.flag(&["--case-sensitive", "-fs HFSX"])?)
            }
            Remedy::SizeAtLeast(bytes) => format!(
                "pass {} {}K or more, or no size at all",
                self.flag(&["--size", "-size"])?,
                bytes.div_ceil(1024)
            ),
            Remedy::Unpack => {
                format!("pass {} to use the files inside it", self.flag(&["--unpack"])?)
            }
            Remedy::FollowLinks => {
                format!("pass {} to pack what such links point to", self.flag(&["--follow-links"])?)
            }
            Remedy::Encrypt => format!("pass {}", self.flag(&["--encrypt", "-encryption"])?),
            Remedy::ComposeNames => format!("try {} composed", self.flag(&["--names"])?),
            Remedy::AppleDouble => format!("{} keeps it", self.flag(&["--appledouble"])?),
            Remedy::FixModes => format!("pass {}", self.flag(&["--fix-modes"])?),
            Remedy::UseApfs => format!("pass {} APFS", self.flag(&["--filesystem", "-fs"])?),
            Remedy::Sign if self.takes("--sign") => "pass --sign".into(),
            Remedy::Sign => "run `udif sign` on it first".into(),
            Remedy::SignWithIdentity => {
                format!("pass {} with a Developer ID", self.flag(&["--identity"])?)
            }
            Remedy::SignContents => format!(
                "sign what it holds: udif create {} NEW.dmg --unpack --sign",
                shell_word(file.unwrap_or("IMAGE"))
            ),
            // With `create`, --force is about the output.
            Remedy::ReplaceSignatures => "`udif sign --force` replaces every signature".into(),
            Remedy::GiveEntitlements => "give it others with --entitlements FILE".into(),
            Remedy::ChooseTimeStamp => {
                format!("pass {0} with another URL, or {0} none", self.flag(&["--timestamp"])?)
            }
            Remedy::AddLibrary => format!("add it with {} PATH", self.flag(&["--library"])?),
            Remedy::ListFindings => "`udif check` lists every finding".into(),
            Remedy::ChooseFormat => format!("pass {}", self.flag(&["--format", "-format"])?),
            Remedy::WriteElsewhere => format!("pass {}", self.flag(&["--output"])?),
            other => other.to_string(),
        })
    }
}

/// `text`, quoted if a shell would otherwise split or expand it.
fn shell_word(text: &str) -> String {
    if text.chars().all(|c| c.is_alphanumeric() || "/._-:".contains(c)) {
        return text.into();
    }
    format!("'{}'", text.replace('\'', r"'\''"))
}
