//! `udif mount`.

use std::path::PathBuf;

use clap::Args;
use udif_core::Result;

use crate::input::VolumeArgs;
use crate::keep_going::KeepGoing;
use crate::session::Session;

/// Show an image's or archive's files in a folder, read-only, until Ctrl-C (Linux, by FUSE)
#[derive(Debug, Args)]
#[command(after_help = "Example:\n  mkdir view && udif mount App.dmg view")]
pub(crate) struct Mount {
    #[command(flatten)]
    volume: VolumeArgs,

    /// An existing folder
    dir: PathBuf,

    #[command(flatten)]
    pub(super) keep_going: KeepGoing,
}

impl Mount {
    #[cfg(all(feature = "mount", target_os = "linux"))]
    pub(crate) fn run(self, session: &Session) -> Result<()> {
        let scope = (&[][..], udif_read::DamagedFiles::Fail);
        self.keep_going.with_files(session, &self.volume, scope, |files| {
            let info = (files.volume_info)();
            let name = info.as_ref().map_or(files.input.name(), |info| &info.name).to_string();
            let mounted =
                crate::fuse::mount(files.tree, info, &self.dir, session.limits, &session.monitor)?;
            crate::signals::expect_stop();
            let json =
                serde_json::json!({ "volume": name, "mounted_on": self.dir.to_string_lossy() });
            session.summarise(
                json,
                format!("{name} is on {}; Ctrl-C unmounts it", self.dir.display()),
            )?;
            mounted.wait(&session.monitor)
        })
    }

    #[cfg(not(all(feature = "mount", target_os = "linux")))]
    pub(crate) fn run(self, _session: &Session) -> Result<()> {
        Err(udif_core::Error::unsupported(
            "this build cannot mount: that needs Linux and the `mount` feature",
        )
        .with_hint("use `udif extract`"))
    }
}
