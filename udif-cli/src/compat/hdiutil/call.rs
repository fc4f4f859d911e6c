//! One call of a verb: its options, its operand and its printing.

use std::path::Path;

use udif_core::{Error, Password, Remedy, Result};
use udif_read::Image;

use crate::compat::options::{Known, Options, Takes};
use crate::compat::session::print_plist;
use crate::input::InputArgs;
use crate::session::{Session, Status};

pub(super) const PLIST: Known = (&["plist"], Takes::Nothing);
/// The image key that says that the input is a raw disk.
pub(super) const RAW_IMAGE_KEY: &str = "diskimage-class=CRawDiskImage";

pub(super) struct Call<'a> {
    pub(super) session: &'a Session,
    pub(super) options: Options,
    /// What `-stdinpass` gave: the input's first, if there are two.
    pub(super) passwords: Vec<Password>,
}

impl Call<'_> {
    /// The one operand. create-dmg passes an empty one too.
    pub(super) fn operand(&self, what: &str) -> Result<&Path> {
        let given = self
            .options
            .operands
            .iter()
            .map(|path| path.as_path())
            .chain(self.options.path("image"));
        match given.filter(|path| !path.as_os_str().is_empty()).collect::<Vec<_>>()[..] {
            [path] => Ok(path),
            ref all => {
                Err(Error::invalid_input(format!("one {what} is needed, not {}", all.len())))
            }
        }
    }

    /// Opens the operand. What has no container, map or file system is refused, unless an image key
    /// says that it is a raw disk.
    pub(super) fn open(&self) -> Result<Image> {
        let path = self.operand("image")?;
        let mut keys = self.options.values("srcimagekey").chain(self.options.values("imagekey"));
        let may_be_raw = keys.any(|key| key == RAW_IMAGE_KEY) && path.is_file();
        let input = InputArgs::for_output(self.options.has("encryption"));
        let image = match input.open(self.session, path) {
            Ok(image) if !may_be_raw || image.is_recognised()? => image,
            Err(error) if !may_be_raw || error.remedy() != Some(&Remedy::AssumeRaw) => {
                return Err(error);
            }
            _ => InputArgs { raw: true, ..input }.open(self.session, path)?,
        };
        image.require_recognised()?;
        Ok(image)
    }

    /// Prints, unless `-quiet` was given.
    pub(super) fn say(&self, lines: impl IntoIterator<Item = String>) -> Result<Status> {
        self.session
            .print_lines(lines.into_iter().filter(|_| !self.session.quiet))
            .map(|()| Status::Success)
    }

    pub(super) fn say_plist(&self, value: &plist::Value) -> Result<Status> {
        if !self.session.quiet {
            print_plist(self.session, value)?;
        }
        Ok(Status::Success)
    }
}
