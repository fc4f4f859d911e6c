//! A tree as a read-only FUSE file system.

mod inodes;
mod requests;

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::time::Duration;

use fuser::{Config, MountOption, SessionUnmounter};
use udif_core::{Context, Error, Limits, Monitor, Result, Tree};
use udif_read::VolumeInfo;

/// How often a waiting mount looks for a signal.
const POLL: Duration = Duration::from_millis(50);

pub(crate) struct Mounted {
    folder: PathBuf,
    unmounter: SessionUnmounter,
    /// Gives one answer, when the server ends.
    ended: Receiver<std::io::Result<()>>,
    is_served: bool,
}

pub(crate) fn mount(
    tree: Arc<dyn Tree>,
    info: Option<VolumeInfo>,
    folder: &Path,
    limits: Limits,
    monitor: &Monitor,
) -> Result<Mounted> {
    if !folder.is_dir() {
        return Err(
            Error::invalid_input("there is no such folder to mount on").in_file(folder.display())
        );
    }
    let mut config = Config::default();
    config.n_threads = Some(rayon::current_num_threads());
    config.mount_options = vec![
        MountOption::RO,
        MountOption::NoSuid,
        MountOption::NoDev,
        MountOption::FSName("udif".into()),
    ];
    let absolute = folder.canonicalize().in_path(folder)?;
    let server = requests::Server::new(tree, info, limits, monitor.clone())?;
    let mut session = fuser::Session::new(server, &absolute, &config).map_err(|error| {
        Error::from(error)
            .at("cannot mount")
            .in_file(folder.display())
            .with_hint("FUSE needs /dev/fuse and the fuse3 package; `udif extract` needs neither")
    })?;
    let unmounter = session.unmount_callable();
    let (sender, ended) = mpsc::channel();
    std::thread::spawn(move || sender.send(session.run()));
    Ok(Mounted { folder: absolute, unmounter, ended, is_served: true })
}

impl Mounted {
    /// Serves until a signal comes, or until someone else unmounts.
    pub(crate) fn wait(mut self, monitor: &Monitor) -> Result<()> {
        while monitor.check_cancelled().is_ok() {
            let outcome = match self.ended.recv_timeout(POLL) {
                Err(RecvTimeoutError::Timeout) => continue,
                outcome => outcome.unwrap_or_else(|error| Err(std::io::Error::other(error))),
            };
            self.is_served = false;
            return outcome.at(|| "serving the mount").in_path(&self.folder);
        }
        Ok(())
    }
}

impl Drop for Mounted {
    fn drop(&mut self) {
        // As root, fuser cannot unmount a busy folder. Detach it, or it would stay unusable after we exit.
        if self.is_served && self.unmounter.unmount().is_err() {
            let _ = rustix::mount::unmount(&self.folder, rustix::mount::UnmountFlags::DETACH);
        }
    }
}
