//! An open archive.

use std::fmt;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use rayon::prelude::*;
use udif_core::formats::posix::EXECUTABLE;
use udif_core::formats::signature::program::{START_LEN, Start, start_of};
use udif_core::memory::ROOT;
use udif_core::support::{Context, read_padded};
use udif_core::{Attribute, Disk, Entry, Error, ErrorKind, Limits, Monitor, Result, Tree};

use super::builder::{Contents, Hazards, TreeBuilder};
use super::package::xar;
use super::table::{self, Format};
use crate::info::Encryption;
use crate::options::{OpenOptions, Opening};
use crate::report::{Effect, Problem, Report};
use crate::source::{Source, open_regular};
use crate::wrapper::compression::Compression;

/// How much of a compressed archive [`Archive::peek`] decompresses.
const PEEK_LEN: u64 = 4 << 20;

/// The files in a zip, a tar or an installer package, as a Mac would unpack them: with their modes, links and
/// extended attributes, and with AppleDouble (`._`) files turned into attributes.
///
/// A tar archive may be compressed with gzip, bzip2 or xz. It is then decompressed into a
/// temporary file that has no name. So is a package, whose tree is that of
/// `pkgutil --expand-full`. A zip archive is read in place.
///
/// ```no_run
/// use udif_read::{Archive, Tree};
///
/// let archive = Archive::open("My.zip")?;
/// for item in archive.list(&archive.root()?)? {
///     println!("{}", item.name);
/// }
/// # Ok::<(), udif_read::Error>(())
/// ```
#[derive(Clone)]
pub struct Archive {
    /// The archive's own bytes, inside any wrappers.
    pub(crate) source: Arc<Source>,
    format: &'static Format,
    files: Vec<PathBuf>,
    pub(super) contents: Arc<Contents>,
    /// The damage that was tolerated on opening.
    pub(crate) problems: Vec<Problem>,
    pub(crate) options: Arc<OpenOptions>,
}

impl Archive {
    pub(super) fn read(source: Source, format: &'static Format, opening: &Opening) -> Result<Self> {
        let mut file = Arc::clone(&source.disk);
        // Reading each member from a server would take a request or two.
        if source.is_remote() {
            file = source.spool(&mut source.reader(0..file.size()), opening)?;
        }
        let options = source.options_for_copies(opening);
        let mut builder = TreeBuilder::new(&source.name, options.clone());
        (format.read)(Arc::clone(&file), &mut builder, opening)?;
        Ok(Self {
            source: Arc::new(source.with_content(file)),
            format,
            files: source.host_files.to_vec(),
            contents: Arc::new(builder.finish()?),
            problems: opening.problems(),
            options: Arc::new(options),
        })
    }

    /// A quick look at a regular file: `None` unless it is an archive, and otherwise the unchecked
    /// paths of its members. Of a compressed or damaged archive, those are only the first few.
    pub fn peek(path: impl AsRef<Path>) -> Option<Vec<String>> {
        let limits = Limits::default();
        let mut file: Arc<dyn Disk> = Arc::new(open_regular(path.as_ref()).ok()?);
        if let Some(compression) = Compression::detect(&file).ok()?
            && !table::ends_as_udif(&file).ok()?
        {
            file = Arc::new(table::decoded_head(&file, compression, PEEK_LEN, &limits).ok()?);
        }
        Some((table::format_of(&file).ok()??.paths)(file, &limits))
    }

    /// The archive's format: `zip`, `tar`, `pkg` for an installer package, or `xar` for any other
    /// archive in that format.
    pub fn format(&self) -> &'static str {
        if self.is_package() { "pkg" } else { self.format.name }
    }

    #[cfg_attr(not(feature = "check"), allow(dead_code))]
    pub(crate) fn hazards(&self) -> &Hazards {
        &self.contents.hazards
    }

    pub(crate) fn is_package(&self) -> bool {
        let holds = |name| self.contents.tree.child(ROOT, name).is_some();
        self.format.name == table::XAR && (holds(xar::PACKAGE_INFO) || holds(xar::DISTRIBUTION))
    }

    /// What the archive is packed in, outermost first: `gzip`, `zip` and so on.
    pub fn wrappers(&self) -> &[&'static str] {
        &self.source.wrappers
    }

    /// How the archive was encrypted, if it lay within an encrypted image's wrapper.
    pub fn encryption(&self) -> Option<Encryption> {
        self.source.encryption
    }

    /// Bytes in the file that was opened, wrappers included.
    pub fn file_size(&self) -> u64 {
        self.source.file_size
    }

    /// Decodes whatever has not been read yet, and checks every checksum. A plain tar archive has
    /// none over its files.
    ///
    /// Damage goes in the report. An error means that the check could not be finished.
    pub fn verify(&self) -> Result<Report> {
        // gzip, bzip2, xz and zip were each held to their checksums on opening.
        let has_checksum = |name: &&&str| ["gzip", "bzip2", "xz", "zip"].contains(name);
        let checksums_checked = self.contents.checksums_checked
            + self.contents.members.len()
            + self.wrappers().iter().filter(has_checksum).count();
        let mut problems = self.problems.clone();
        for error in self.faults_of_members(&self.options.monitor) {
            if error.kind() != ErrorKind::Damaged {
                return Err(error);
            }
            problems.push(Problem::from_error(&error, Effect::None));
        }
        #[cfg(feature = "check")]
        problems.extend(self.signature_problems()?);
        Ok(Report { problems, checksums_checked, ..Report::default() })
    }

    /// Says that the files will be checked while they are read for something else. If there is Mac
    /// code among them, that reads most of them twice, so they are kept once they are decoded.
    #[doc(hidden)]
    pub fn expect_check_beside_reading(&self) {
        let Contents { tree, members, .. } = &*self.contents;
        let is_mach_o = |member: &dyn Disk| {
            let head = read_padded::<[u8; START_LEN]>(member, 0);
            head.is_ok_and(|head| matches!(start_of(&head), Start::Thin | Start::Universal))
        };
        let mut programs =
            members.iter().filter(|(index, _)| tree.nodes[**index].mode & EXECUTABLE != 0);
        if let Some((_, program)) = programs.find(|(_, member)| is_mach_o(member)) {
            program.keep_all_decoded();
        }
    }

    fn faults_of_members(&self, monitor: &Monitor) -> Vec<Error> {
        let members = self.contents.members.par_iter();
        members.filter_map(|(_, member)| member.check(0..member.size(), monitor).err()).collect()
    }

    /// The path or URL that it was opened by, as errors show it.
    pub fn name(&self) -> &str {
        &self.source.name
    }

    /// The host file that it is read from, if any. No output should replace that.
    pub fn files(&self) -> &[PathBuf] {
        &self.files
    }
}

impl Tree for Archive {
    fn root(&self) -> Result<Entry> {
        self.contents.tree.root()
    }

    fn list(&self, folder: &Entry) -> Result<Vec<Entry>> {
        self.contents.tree.list(folder)
    }

    fn open(&self, entry: &Entry) -> Result<Arc<dyn Disk>> {
        self.contents.tree.open(entry)
    }

    fn attributes(&self, entry: &Entry) -> Result<Vec<Attribute>> {
        self.contents.tree.attributes(entry)
    }

    fn name_key(&self, name: &str) -> String {
        self.contents.tree.name_key(name)
    }

    fn find(&self, folder: &Entry, name: &str) -> Result<Option<Entry>> {
        self.contents.tree.find(folder, name)
    }

    /// Verifies the CRC-32 of each zip member that has not been read to its end. A compressed tar
    /// archive was verified when it was opened.
    fn check(&self, monitor: &Monitor) -> Result<()> {
        Report { problems: self.problems.clone(), ..Report::default() }
            .into_result()
            .in_file(self.name())?;
        self.faults_of_members(monitor).into_iter().next().map_or(Ok(()), Err)
    }
}

impl fmt::Debug for Archive {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Archive").field(&self.name()).finish()
    }
}
