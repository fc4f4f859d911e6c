//! Making a signed app on the host, from programs and other files there.

use std::path::{Path, PathBuf};

use plist::{Dictionary, Value};
use udif_app::App;
use udif_app::bundler::{Bundled, Bundler, Part};
use udif_core::formats::{bundle, property_list};
use udif_core::{Context, Error, Limits, Monitor, Remedy, Result};
use udif_read::{Checker, Extractor, Finding, FindingCode, Severity};

use super::check::{refuse_errors, warn_of};
use super::sign::overlay::sign_tree;
use super::sign::{Signed, Signing};
use crate::layout::{app_icon, read_small_file};
use crate::output::{StagedFolder, Target};
use crate::tree::{FileTree, Scanner};

/// Makes an app of a compiler's output, signs it and checks it.
///
/// ```
/// # let samples = std::path::absolute("../testdata/greeter")?;
/// # let folder = tempfile::tempdir()?;
/// # std::env::set_current_dir(&folder)?;
/// let programs = [samples.join("x86_64/greeter"), samples.join("aarch64/greeter")];
/// let outcome = udif_write::Bundle::new(programs, "Greeter.app")
///     .identifier("org.example.greeter")
///     .icon(samples.join("icon.png"))
///     .run()?;
/// assert_eq!(outcome.app.architectures, ["arm64", "x86_64"]);
/// # Ok::<(), udif_write::Error>(())
/// ```
#[derive(Debug)]
#[must_use = "nothing is made until the job is run"]
pub struct Bundle {
    programs: Vec<PathBuf>,
    output: PathBuf,
    identifier: Option<String>,
    version: Option<String>,
    info_files: Vec<PathBuf>,
    icon: Option<PathBuf>,
    libraries: Vec<PathBuf>,
    resources: Vec<PathBuf>,
    protected: Vec<PathBuf>,
    signing: Signing,
    overwrite: bool,
    limits: Limits,
    monitor: Monitor,
}

/// What a [`Bundle`] job made.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct BundleOutcome {
    /// The app's name, version, processors and oldest macOS.
    pub app: App,
    /// The files whose load commands were changed. Paths start from the app's name.
    pub mended: Vec<String>,
    /// What was signed.
    pub signed: Signed,
    /// The warnings of the check. The monitor has had them too.
    pub findings: Vec<Finding>,
}

impl Bundle {
    /// A job that joins `programs`, which are for different processors, in the app at `output`.
    pub fn new(
        programs: impl IntoIterator<Item = impl Into<PathBuf>>,
        output: impl Into<PathBuf>,
    ) -> Self {
        Self {
            programs: programs.into_iter().map(Into::into).collect(),
            // A shell completes a folder's name with a `/`.
            output: output.into().components().collect(),
            identifier: None,
            version: None,
            info_files: Vec::new(),
            icon: None,
            libraries: Vec::new(),
            resources: Vec::new(),
            protected: Vec::new(),
            signing: Signing::ad_hoc(),
            overwrite: false,
            limits: Limits::default(),
            monitor: Monitor::new(),
        }
    }

    /// Sets the identifier, such as `org.example.my`. An app must have one.
    pub fn identifier(mut self, identifier: impl Into<String>) -> Self {
        self.identifier = Some(identifier.into());
        self
    }

    /// Sets the version, which is otherwise 1.0. Of `v1.2.3-rc1` it keeps `1.2.3`, and warns.
    pub fn version(mut self, version: impl Into<String>) -> Self {
        self.version = Some(version.into());
        self
    }

    /// Adds the keys in an XML, binary or JSON file to `Info.plist`. A later file wins, and so do
    /// the identifier, version and icon that are set here.
    pub fn info_file(mut self, path: impl Into<PathBuf>) -> Self {
        self.info_files.push(path.into());
        self
    }

    /// Gives the app an icon: an `.icns` file, or a picture to make one of.
    pub fn icon(mut self, path: impl Into<PathBuf>) -> Self {
        self.icon = Some(path.into());
        self
    }

    /// Adds a library or framework, and has the app's code find it. Those of one name are joined.
    pub fn library(mut self, path: impl Into<PathBuf>) -> Self {
        self.libraries.push(path.into());
        self
    }

    /// Adds a file or folder to the app's resources.
    pub fn resource(mut self, path: impl Into<PathBuf>) -> Self {
        self.resources.push(path.into());
        self
    }

    /// Sets how all code in the app is signed. The default is ad hoc.
    pub fn sign(mut self, signing: Signing) -> Self {
        self.signing = signing;
        self
    }

    /// Allows an app at the output's path to be replaced. No other folder is.
    pub fn overwrite(mut self, enabled: bool) -> Self {
        self.overwrite = enabled;
        self
    }

    /// Names further files, such as keys, that replacing the output must not cost.
    pub fn protect(mut self, paths: impl IntoIterator<Item = impl Into<PathBuf>>) -> Self {
        self.protected.extend(paths.into_iter().map(Into::into));
        self
    }

    /// Bounds what the inputs may ask for.
    pub fn limits(mut self, limits: Limits) -> Self {
        self.limits = limits;
        self
    }

    /// Sets the monitor that receives progress and warnings, and can cancel.
    pub fn monitor(mut self, monitor: Monitor) -> Self {
        self.monitor = monitor;
        self
    }

    /// Makes the app, signs and checks it, and only then writes it.
    ///
    /// # Errors
    ///
    /// Fails if the app would not start. After an error, the output's path is as it was.
    pub fn run(self) -> Result<BundleOutcome> {
        let staged = self.stage()?;
        let Bundled { tree, mended, .. } = self.assemble(name_of(staged.path())?)?;
        let mut tree = FileTree::from_tree(tree, self.limits)?;
        let signer = self.signing.signer(self.limits, &self.monitor)?.replace_all(true);
        let mut signed = Signed::nothing_yet(&self.signing);
        sign_tree(&mut tree, &signer, &mut signed)?;
        let (app, findings) = self.check(&tree)?;
        self.write(&tree, staged)?;
        Ok(BundleOutcome { app, mended, signed, findings })
    }

    fn stage(&self) -> Result<StagedFolder> {
        let refusal = |cause: String| Error::invalid_input(cause).in_file(self.output.display());
        // If a script has lost its last operand, this is a program's path.
        if !self.output.file_name().is_some_and(|name| bundle::is_app(&name.to_string_lossy())) {
            return Err(refusal("the output's name must end in .app".into())
                .with_hint("name the programs first, and the app last"));
        }
        let lists =
            [&self.programs, &self.info_files, &self.libraries, &self.resources, &self.protected];
        let inputs = Vec::from_iter(lists.into_iter().flatten().chain(&self.icon).cloned());
        let target = Target::new(&self.output, self.overwrite, &inputs, &self.monitor)?;
        let staged = StagedFolder::new(target.replacing_app()?)?;
        let place = staged.path().parent().unwrap_or(staged.path()).canonicalize()?;
        let holds_it =
            |input: &&PathBuf| input.canonicalize().is_ok_and(|real| place.starts_with(real));
        match inputs.iter().find(holds_it) {
            Some(input) => {
                Err(refusal(format!("the output is inside the input {}", input.display()))
                    .with_hint("write to another folder"))
            }
            None => Ok(staged),
        }
    }

    fn assemble(&self, name: &str) -> Result<Bundled> {
        let [programs, libraries, resources] = [&self.programs, &self.libraries, &self.resources]
            .map(|paths| {
                paths.iter().map(|path| Input::scan(path, self.limits)).collect::<Result<Vec<_>>>()
            });
        let (programs, libraries, resources) = (programs?, libraries?, resources?);
        let mut bundler = Bundler::new(name).limits(self.limits).monitor(self.monitor.clone());
        bundler = programs.iter().map(Input::part).fold(bundler, Bundler::program);
        bundler = libraries.iter().map(Input::part).fold(bundler, Bundler::library);
        bundler = resources.iter().map(Input::part).fold(bundler, Bundler::resource);
        for path in &self.info_files {
            bundler = bundler.info(read_keys(path, &self.limits).in_path(path)?);
        }
        if let Some(identifier) = &self.identifier {
            bundler = bundler.identifier(identifier);
        }
        if let Some(version) = &self.version {
            bundler = bundler.version(version);
        }
        if let Some(path) = &self.icon {
            bundler = bundler.icon(app_icon(path, &self.limits, &self.monitor).in_path(path)?);
        }
        bundler.build()
    }

    fn check(&self, tree: &FileTree) -> Result<(App, Vec<Finding>)> {
        let checker = Checker::new().limits(self.limits).monitor(self.monitor.clone());
        let report = checker.check_tree(tree)?;
        let mut findings = report.findings;
        findings.retain(|finding| finding.severity > Severity::Note);
        for finding in &mut findings {
            if matches!(finding.code, FindingCode::LibraryMissing | FindingCode::LibraryNotOnMac) {
                finding.hint = "link that library statically".into();
                finding.remedy = Some(Remedy::AddLibrary);
            }
        }
        // The first error is told as that.
        let is_refused = findings.first().is_some_and(|first| first.severity == Severity::Error);
        warn_of(&findings[usize::from(is_refused)..], &self.monitor);
        refuse_errors(&findings)?;
        let app = report.apps.into_iter().next();
        Ok((app.ok_or_else(|| Error::damaged("the check found no app"))?, findings))
    }

    fn write(&self, tree: &FileTree, staged: StagedFolder) -> Result<()> {
        let extractor = Extractor::new().limits(self.limits).monitor(self.monitor.clone());
        let written = extractor.extract(tree, staged.path().parent().unwrap_or(staged.path()))?;
        // Either would break the seal.
        let skipped = written.skipped.iter().map(|item| (&item.path, &item.reason));
        let renamed = written.renamed.iter().map(|item| (&item.path, &item.reason));
        if let Some((path, reason)) = skipped.chain(renamed).next() {
            let cause = format!("this file system cannot hold {path}: {reason}");
            return Err(Error::unsupported(cause).in_file(self.output.display()));
        }
        staged.commit()
    }
}

/// A file or folder of the host, in a tree of its own.
struct Input<'a> {
    path: &'a Path,
    name: String,
    tree: FileTree,
}

impl<'a> Input<'a> {
    fn scan(path: &'a Path, limits: Limits) -> Result<Self> {
        let name = match path.file_name() {
            Some(_) => name_of(path)?.to_string(),
            None => name_of(&path.canonicalize().in_path(path)?)?.to_string(),
        };
        let mut tree = FileTree::new();
        // What a link leads to on this machine is not on the customer's.
        Scanner::new().limits(limits).follow_links(true).add_item(&mut tree, &name, path)?;
        Ok(Self { path, name, tree })
    }

    fn part(&self) -> Part<'_> {
        Part::new(&self.tree, &self.name).origin(self.path.to_string_lossy())
    }
}

fn name_of(path: &Path) -> Result<&str> {
    let name = path.file_name().and_then(|name| name.to_str());
    name.ok_or_else(|| Error::invalid_input("it has no name in UTF-8").in_file(path.display()))
}

fn read_keys(path: &Path, limits: &Limits) -> Result<Dictionary> {
    let file = read_small_file(path, limits)?;
    let bytes = file.strip_prefix("\u{FEFF}".as_bytes()).unwrap_or(&file);
    let keys = if bytes.trim_ascii_start().starts_with(b"{") {
        serde_json::from_slice(bytes).map_err(|error| {
            Error::invalid_input(format!("it is not JSON that a property list can hold: {error}"))
        })?
    } else {
        // The first reading bounds the list, and the second keeps its dates as dates.
        property_list::parse(bytes, limits)
            .map_err(|error| Error::invalid_input(error.message()))?;
        Value::from_reader(std::io::Cursor::new(bytes)).map_err(Error::invalid_input)?
    };
    keys.into_dictionary().ok_or_else(|| Error::invalid_input("it is not a dictionary"))
}
