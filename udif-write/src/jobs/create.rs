//! Making an image from files.

use std::fmt;
use std::sync::Arc;
use std::time::{Duration, SystemTime};

use udif_core::formats::finder::{BACKGROUND_FOLDER, STORE_FILE, VOLUME_ICON_FILE};
use udif_core::formats::posix;
use udif_core::{
    EntryKind, Error, FileSystem, Limits, Monitor, Result, Scheme, Tree, Warning, WarningKind,
};
use udif_read::{Image, compare_trees};

use super::check::{AppCheck, fix_modes, judge_links};
use super::delivery::{Delivery, Outcome};
use super::old_output;
use super::output::Output;
#[cfg(feature = "sign")]
use super::sign::{Packing, Signing};
use super::source::{Loaded, Source};
use crate::layout::{self, Layout};
use crate::licence::Licence;
use crate::tree::FileTree;
use crate::volume::VolumeBuilder;

type EditFiles = Box<dyn FnOnce(&mut FileTree) -> Result<()>>;
type EditWindow = Box<dyn FnOnce(Layout) -> Result<Layout>>;

/// Makes an image from a folder, an app, an appdmg file or files in memory: see [`Source`].
///
/// ```
/// use udif_write::{Create, Output};
///
/// # let app = std::path::absolute("../testdata/Hello.app")?;
/// # let folder = tempfile::tempdir()?;
/// # std::env::set_current_dir(&folder)?;
/// let outcome = Create::new(app).run(Output::new("Hello.dmg").verify(true))?;
/// assert!(outcome.is_verified);
/// # Ok::<(), udif_write::Error>(())
/// ```
///
/// What is set here wins over what an appdmg file says. The environment's `SOURCE_DATE_EPOCH` caps
/// the dates in the volume.
#[must_use = "nothing is written until the job is run"]
pub struct Create {
    source: Source,
    volume: VolumeSettings,
    file_edits: Vec<EditFiles>,
    window_edits: Vec<EditWindow>,
    licence: Option<Licence>,
    must_pass_check: bool,
    fixes_modes: bool,
    #[cfg(feature = "sign")]
    signing: Option<Signing>,
    limits: Limits,
    monitor: Monitor,
}

/// What the caller asked of the volume. The source fills in what is not set.
#[derive(Debug)]
struct VolumeSettings {
    name: Option<String>,
    scheme: Scheme,
    file_system: Option<FileSystem>,
    is_case_sensitive: bool,
    size: Option<u64>,
    free: Option<u64>,
    opens_window: bool,
}

impl Create {
    /// A job that makes a volume of `source`, sized to fit, within a GPT.
    pub fn new(source: impl Into<Source>) -> Self {
        Self {
            source: source.into(),
            volume: VolumeSettings {
                name: None,
                scheme: Scheme::Gpt,
                file_system: None,
                is_case_sensitive: false,
                size: None,
                free: None,
                opens_window: false,
            },
            file_edits: Vec::new(),
            window_edits: Vec::new(),
            licence: None,
            must_pass_check: false,
            fixes_modes: false,
            #[cfg(feature = "sign")]
            signing: None,
            limits: Limits::default(),
            monitor: Monitor::new(),
        }
    }

    /// The volume's name. The default is the source's.
    pub fn volume_name(mut self, name: impl Into<String>) -> Self {
        self.volume.name = Some(name.into());
        self
    }

    /// The partition map to put around the volume.
    pub fn scheme(mut self, scheme: Scheme) -> Self {
        self.volume.scheme = scheme;
        self
    }

    /// The volume's file system. The default is HFS+.
    pub fn file_system(mut self, file_system: FileSystem) -> Self {
        self.volume.file_system = Some(file_system);
        self
    }

    /// Makes names that differ only in case different names.
    pub fn case_sensitive(mut self, enabled: bool) -> Self {
        self.volume.is_case_sensitive = enabled;
        self
    }

    /// The size of the whole disk in bytes, its map included.
    pub fn size(mut self, bytes: u64) -> Self {
        self.volume.size = Some(bytes);
        self
    }

    /// Leaves at least this many bytes free.
    pub fn free(mut self, bytes: u64) -> Self {
        self.volume.free = Some(bytes);
        self
    }

    /// Asks macOS to open the root's window on mounting, as it does anyway if there is a layout.
    pub fn opens_window(mut self, enabled: bool) -> Self {
        self.volume.opens_window = enabled;
        self
    }

    /// Changes the files once the source has been read, and before the window is made.
    pub fn files(mut self, edit: impl FnOnce(&mut FileTree) -> Result<()> + 'static) -> Self {
        self.file_edits.push(Box::new(edit));
        self
    }

    /// Gives the volume a window. `edit` gets the layout that the source brings, or a new one.
    pub fn window(mut self, edit: impl FnOnce(Layout) -> Result<Layout> + 'static) -> Self {
        self.window_edits.push(Box::new(edit));
        self
    }

    /// The licence that macOS shows before it opens the image.
    pub fn licence(mut self, licence: Licence) -> Self {
        self.licence = Some(licence);
        self
    }

    /// Fails, and writes nothing, if a [`Checker`](udif_read::Checker) finds an error in the files.
    /// Otherwise its errors and warnings only go to the monitor and into the [`Outcome`].
    pub fn check(mut self, enabled: bool) -> Self {
        self.must_pass_check = enabled;
        self
    }

    /// Gives scripts and Mach-O files their execute bits, makes everything readable, and clears
    /// the write bits of group and others. No signature covers modes.
    pub fn fix_modes(mut self, enabled: bool) -> Self {
        self.fixes_modes = enabled;
        self
    }

    /// Signs all code as it is packed, and leaves the source as it is. Signing ad hoc keeps each
    /// intact signature that has a certificate. With an identity, a UDIF image that is one
    /// plain file is signed too. The job fails if macOS would still call an app damaged.
    #[cfg(feature = "sign")]
    pub fn sign(mut self, signing: Signing) -> Self {
        self.signing = Some(signing);
        self
    }

    /// Bounds what the source, its pictures and reading back may ask for.
    pub fn limits(mut self, limits: Limits) -> Self {
        self.limits = limits;
        self
    }

    /// Sets the monitor that receives progress and warnings, and can cancel.
    pub fn monitor(mut self, monitor: Monitor) -> Self {
        self.monitor = monitor;
        self
    }

    /// Builds the volume and writes the image.
    ///
    /// # Errors
    ///
    /// After an error, the output is as it was.
    pub fn run(self, output: impl Into<Output>) -> Result<Outcome> {
        let Self { mut source, volume, file_edits, window_edits, licence, limits, monitor, .. } =
            self;
        let mut output = output.into();
        let path = output.path().map(std::path::Path::to_path_buf);
        if let Some(path) = &path {
            if source.is_absent() && output.overwrites {
                old_output::refuse_without_source(path, volume.size.or(volume.free).is_some())?;
            }
            old_output::refuse_if_input(source.paths(), path)?;
            // An image that an earlier run left in the source is not packed into the new one.
            source.scanner = std::mem::take(&mut source.scanner).skip_image(path);
        }
        output.protected.extend(source.paths().iter().filter(|input| !input.is_dir()).cloned());
        let scanner = source.scanner.clone().limits(limits);
        let mut loaded = source.load(limits, &monitor)?;
        if let Some(archive) = &loaded.archive {
            archive.expect_check_beside_reading();
        }
        if output.format.is_none() {
            // The source's level is meant for the source's format.
            output.format = loaded.format;
            output.level = output.level.or(loaded.level);
        }
        let resources = match licence {
            Some(licence) => licence.to_resources(),
            None => std::mem::take(&mut loaded.resources),
        };
        let mut delivery = Delivery::new(output, resources, limits, &monitor)?;
        #[cfg(feature = "sign")]
        if let Some(signing) = &self.signing {
            delivery.signing = Some(Packing::new(signing, limits, &monitor)?);
        }
        if let Some(image) = &loaded.image {
            delivery.warn_of_losses(image);
        }
        if let Some(name) = &loaded.encrypted_holder {
            delivery.warn_unless_encrypted(name);
        }

        for edit in file_edits {
            edit(&mut loaded.tree)?;
        }
        for edit in window_edits {
            loaded.layout = Some(edit(loaded.layout.take().unwrap_or_default())?);
        }
        let has_room = volume.size.or(volume.free).or(loaded.size).is_some();
        let builder = volume.builder(&loaded)?.limits(limits).monitor(monitor.clone());
        let Loaded { mut tree, layout, .. } = loaded;

        // Every step that changes the user's files belongs here.
        #[cfg_attr(not(feature = "sign"), expect(unused_mut))]
        let mut change = |tree: &mut FileTree| {
            if self.fixes_modes {
                fix_modes(tree, limits, &monitor)?;
            }
            #[cfg(feature = "sign")]
            if let Some(signing) = &mut delivery.signing {
                signing.sign_files(tree, &builder)?;
            }
            Ok(())
        };
        // The window comes last, because it refers to its picture by the IDs of the final tree.
        if let Some(layout) = layout {
            let layout = layout.scanner(scanner.clone()).limits(limits).monitor(monitor.clone());
            layout.apply_around(&mut tree, &builder, change)?;
        } else {
            change(&mut tree)?;
            layout::review(&mut tree, &builder, &limits, &monitor)?;
        }
        if let Some(path) = &path {
            old_output::refuse_if_input(&tree.host_inputs, path)?;
        }
        tree.host_inputs.retain(|input| !input.is_dir());
        delivery.protect(&tree.host_inputs);
        scanner.warn_of_unmatched_paths(&monitor);
        judge_links(&tree, &scanner.links_leading_out(), self.must_pass_check, limits, &monitor)?;
        if !has_room && is_empty(&tree)? {
            let message = "the image is empty: it was given no files, and no size";
            monitor.report(Warning::new(WarningKind::Suspicious, message));
        }
        let shared = Arc::new(tree);
        let (tree, builder, monitor) = (&*shared, &builder, &monitor);
        let (format, must_pass) = (delivery.format, self.must_pass_check);
        #[cfg(feature = "sign")]
        let accept = self.signing.is_some().then_some(udif_app::sign::verdict::refuse_damage as _);
        #[cfg(not(feature = "sign"))]
        let accept = None;
        let check = AppCheck { tree, builder, format, must_pass, accept, limits, monitor };
        check.refuse_respelt_names()?;
        let disk = builder.build_shared(shared.clone())?;
        let (staged, findings) = check.beside(&disk, |disk| delivery.stage(disk))?;
        let compare = |written: &Image| same_files(written, tree, limits, monitor);
        Ok(Outcome { findings, ..delivery.complete(&disk, staged, compare)? })
    }
}

impl VolumeSettings {
    fn builder(self, source: &Loaded) -> Result<VolumeBuilder> {
        let mut builder = VolumeBuilder::new(self.name.unwrap_or(source.volume_name.clone()))
            .scheme(self.scheme)
            .case_sensitive(self.is_case_sensitive)
            .opens_window(self.opens_window || source.layout.is_some());
        if let Some(file_system) = self.file_system.or(source.file_system) {
            builder = builder.file_system(file_system);
        }
        // Asking for free space overrides the source's size too.
        let source_size = source.size.filter(|_| self.free.is_none());
        if let Some(size) = self.size.or(source_size) {
            builder = builder.size(size);
        }
        if let Some(free) = self.free {
            builder = builder.free(free);
        }
        if let Some(date) = source_date_epoch()? {
            builder = builder.latest_date(date);
        }
        Ok(builder)
    }
}

fn source_date_epoch() -> Result<Option<SystemTime>> {
    let Some(text) = std::env::var_os("SOURCE_DATE_EPOCH").filter(|text| !text.is_empty()) else {
        return Ok(None);
    };
    let Ok(seconds) = text.to_string_lossy().trim().parse::<u32>() else {
        let cause = format!("SOURCE_DATE_EPOCH is {}, not a number of seconds", text.display());
        return Err(Error::invalid_input(cause));
    };
    Ok(Some(posix::unix_time(Duration::from_secs(seconds.into()))))
}

/// Whether the root holds nothing but what a window adds: its own files, and a link to Applications.
fn is_empty(tree: &FileTree) -> Result<bool> {
    for item in tree.list(&tree.root()?)? {
        let is_decoration =
            [BACKGROUND_FOLDER, STORE_FILE, VOLUME_ICON_FILE].contains(&&*item.name);
        let is_drop_link =
            item.kind == EntryKind::Link && tree.link_target(&item)? == b"/Applications";
        if !is_decoration && !is_drop_link {
            return Ok(false);
        }
    }
    Ok(true)
}

/// Fails unless the image that was written holds exactly `tree`.
fn same_files(written: &Image, tree: &FileTree, limits: Limits, monitor: &Monitor) -> Result<()> {
    match &compare_trees(&written.volume()?, tree, limits, monitor)?.differences[..] {
        [] => Ok(()),
        [only] => Err(Error::damaged(format!("1 difference: {only}"))),
        all @ [first, ..] => {
            Err(Error::damaged(format!("{} differences, such as {first}", all.len())))
        }
    }
}

impl fmt::Debug for Create {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Create")
            .field("source", &self.source)
            .field("volume", &self.volume)
            .finish_non_exhaustive()
    }
}
