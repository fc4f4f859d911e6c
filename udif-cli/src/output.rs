//! Writing an image where the user said, for every command that makes one.

use std::io::{self, IsTerminal, Write};
use std::path::{Path, PathBuf};

use clap::Args;
use same_file::Handle;
use serde_json::json;
use udif_core::{Cipher, Context, Error, Format, Password, Result};
use udif_read::Image;
use udif_write::{Outcome, Output};

use crate::commands::signing::{manner, signed_json};
use crate::findings::{findings_json, tally};
use crate::input::is_standard_stream;
use crate::json::checksum_json;
use crate::keep_going::Losses;
use crate::password;
use crate::printer::STANDARD_OUTPUT;
use crate::session::Session;
use crate::units::{parse_size, show_size};

#[derive(Debug, Default, Args)]
#[command(next_help_heading = "Output")]
pub(crate) struct OutputArgs {
    /// UDZO (zlib), UDBZ (bzip2), ULFO (lzfse), ULMO (lzma), UDCO (adc), UDRO, UFBI, UDRW (raw),
    /// UDTO, UDSP, UDSB or DC42 [default: by OUT's extension]
    #[arg(short, long, value_name = "F")]
    pub(crate) format: Option<Format>,

    /// Effort of compression: zlib 1-12 [default: 6], bzip2 1-9 [default: 9], lzma 0-9 [default: 6]
    #[arg(short, long, value_name = "N")]
    pub(crate) level: Option<u32>,

    /// Encrypt the output: aes128 or aes256
    #[arg(long, value_name = "CIPHER")]
    pub(crate) encrypt: Option<Cipher>,

    /// The output's password, if it is not the input's
    #[arg(long, value_name = "FILE", requires = "encrypt")]
    pub(crate) new_password_file: Option<PathBuf>,

    #[arg(skip)]
    pub(crate) new_password: Option<Password>,

    /// Split a .dmg into files of at most this size, such as 2G
    #[arg(long, value_name = "SIZE", value_parser = parse_size)]
    pub(crate) segment_size: Option<u64>,

    /// Replace OUT if it exists
    #[arg(long)]
    pub(crate) force: bool,

    /// Read the output back and compare it with the input, before it takes its name
    #[arg(long)]
    pub(crate) verify: bool,
}

impl OutputArgs {
    /// The output that these flags describe, at `path` or on standard output.
    pub(crate) fn output(&self, session: &Session, path: &Path) -> Result<Output> {
        let mut output = match is_standard_stream(path) {
            true => self.standard_output(session)?,
            false => Output::new(path),
        };
        output = output.overwrite(self.force).verify(self.verify);
        if let Some(format) = self.format {
            output = output.format(format);
        }
        if let Some(level) = self.level {
            output = output.level(level);
        }
        if let Some(size) = self.segment_size {
            output = output.segment_size(size);
        }
        if let Some(cipher) = self.encrypt {
            output = output.encrypt(cipher, self.password(session)?);
        }
        let password_files = [session.passwords.file(), self.new_password_file.as_deref()];
        Ok(output.protect(password_files.into_iter().flatten()))
    }

    fn standard_output(&self, session: &Session) -> Result<Output> {
        let fault = if io::stdout().is_terminal() {
            "it is a terminal; pipe or redirect it"
        } else if self.verify {
            "it cannot be read back, so --verify needs a file"
        } else if session.json {
            "it cannot carry both the image and --json"
        } else {
            return Ok(Output::stream(io::stdout(), STANDARD_OUTPUT));
        };
        Err(Error::invalid_input(fault).in_file(STANDARD_OUTPUT))
    }

    fn password(&self, session: &Session) -> Result<Password> {
        match (&self.new_password_file, &self.new_password) {
            (Some(path), _) => password::read_file(path),
            (None, Some(password)) => Ok(password.clone()),
            (None, None) => session.passwords.for_encrypting(),
        }
    }
}

/// Says what was written to `path`, unless the image itself may have gone to standard output.
pub(crate) fn report(session: &Session, path: &Path, outcome: &Outcome) -> Result<()> {
    report_with_losses(session, path, outcome, &Losses::default())
}

/// Like [`report`], for an input that was salvaged.
pub(crate) fn report_with_losses(
    session: &Session,
    path: &Path,
    outcome: &Outcome,
    losses: &Losses,
) -> Result<()> {
    let is_device_or_pipe = !path.is_file() && !path.is_dir();
    if is_standard_stream(path) || (is_device_or_pipe && !session.json) {
        return Ok(());
    }
    let summary = &outcome.summary;
    let mut json = json!({
        "output": path.to_string_lossy(),
        "format": outcome.format.name(),
        "disk_size": summary.disk_size,
        "file_size": summary.file_size,
        "checksum": summary.checksum.map(checksum_json),
        "encrypted": outcome.is_encrypted,
        "verified": outcome.is_verified,
        "findings": findings_json(&outcome.findings),
    });
    losses.add_to(&mut json);
    let mut line = format!(
        "{}: {}, {} for a disk of {}",
        path.display(),
        outcome.format,
        show_size(summary.file_size),
        show_size(summary.disk_size),
    );
    if let Some(signed) = &outcome.signed {
        json["signed"] = signed_json(signed);
        if !signed.items.is_empty() {
            line += &format!(", signed {}", manner(signed));
        }
    }
    if outcome.is_encrypted {
        line += ", encrypted";
    }
    if outcome.is_verified {
        line += ", verified";
    }
    if let Some(counts) = tally(&outcome.findings) {
        line += &format!("; checking its contents found {counts}");
    }
    session.summarise(json, line)
}

/// Fails if `output` is the password file, or any file of `image`, which was opened from `input`.
pub(crate) fn refuse_any_input(
    session: &Session,
    image: &Image,
    input: &Path,
    output: &Path,
) -> Result<()> {
    refuse_same_file(input, output)?;
    for file in image.files().iter().map(PathBuf::as_path).chain(session.passwords.file()) {
        refuse_same_file(file, output)?;
    }
    Ok(())
}

/// Fails if `output` is `input`, under any name. Unlike a job's own guard, this also knows the
/// files behind standard input and output.
pub(crate) fn refuse_same_file(input: &Path, output: &Path) -> Result<()> {
    let handle = |path: &Path, stream: fn() -> io::Result<Handle>| match path.metadata() {
        _ if is_standard_stream(path) => {
            stream().ok().filter(|open| open.as_file().metadata().is_ok_and(|m| m.is_file()))
        }
        Ok(found) if found.is_file() => Handle::from_path(path).ok(),
        // Opening a named pipe to look at it would wait for its other end.
        _ => None,
    };
    let (source, target) = (handle(input, Handle::stdin), handle(output, Handle::stdout));
    let is_same_path =
        input.canonicalize().is_ok_and(|a| output.canonicalize().is_ok_and(|b| a == b));
    if is_same_path || (source.is_some() && source == target) {
        return Err(Error::invalid_input("the output is the same file as the input")
            .in_file(output.display())
            .with_hint("write to another name"));
    }
    Ok(())
}

/// Writes a small file whole or not at all, or else to standard output.
pub(crate) fn save(path: &Path, bytes: &[u8], force: bool) -> Result<()> {
    if is_standard_stream(path) {
        let mut output = io::stdout();
        return output.write_all(bytes).and_then(|()| output.flush()).in_file(STANDARD_OUTPUT);
    }
    udif_write::save_file(path, bytes, force)
}
