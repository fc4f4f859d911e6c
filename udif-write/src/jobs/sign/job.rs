//! Signing what is on the host, in place.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use udif_app::sign::verdict::{first_damage, refuse_damage};
use udif_app::sign::{AppSigner, Change, Edit};
use udif_core::formats::signature::program::{START_LEN, Start, start_of};
use udif_core::support::staging::Temporary;
use udif_core::support::{Joined, read_padded};
use udif_core::{Context, Disk, Error, ErrorKind, Limits, Monitor, Remedy, Result, Slice, Tree};
use udif_read::{Checker, Finding, OpenOptions, Severity};

use super::in_place::InPlace;
use super::overlay::{Signed, sign_tree};
use super::settings::Signing;
use super::surroundings::{refuse_part_of_bundle, warn_of_seal_around};
use crate::jobs::source::Source;
use crate::tree::{FileTree, Scanner};

/// Signs an app, another bundle, a Mach-O file, all code in a folder, or a UDIF image, in place.
///
/// ```
/// use udif_write::{Sign, Signing};
///
/// # let image = std::fs::read("../testdata/Hello.dmg")?;
/// # let folder = tempfile::tempdir()?;
/// # std::env::set_current_dir(&folder)?;
/// # std::fs::write("Hello.dmg", image)?;
/// let outcome = Sign::new("Hello.dmg", Signing::ad_hoc()).run()?;
/// assert_eq!(outcome.signed.items, ["Hello.dmg"]);
/// # Ok::<(), udif_write::Error>(())
/// ```
#[derive(Debug)]
#[must_use = "nothing is signed until the job is run"]
pub struct Sign {
    path: PathBuf,
    signing: Signing,
    replaces_all: bool,
    limits: Limits,
    monitor: Monitor,
}

/// What a [`Sign`] job did.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct SignOutcome {
    /// What was signed, and what kept its signature.
    pub signed: Signed,
    /// The errors and warnings that a check still finds. None makes macOS call the code damaged.
    pub findings: Vec<Finding>,
}

impl Sign {
    /// A job that signs what is at `path`.
    pub fn new(path: impl Into<PathBuf>, signing: Signing) -> Self {
        let (limits, monitor) = (Limits::default(), Monitor::new());
        Self { path: path.into(), signing, replaces_all: false, limits, monitor }
    }

    /// Also replaces the intact signatures that have a certificate.
    pub fn replace_all(mut self, enabled: bool) -> Self {
        self.replaces_all = enabled;
        self
    }

    /// Bounds what the files and their old signatures may ask for.
    pub fn limits(mut self, limits: Limits) -> Self {
        self.limits = limits;
        self
    }

    /// Sets the monitor that receives progress and warnings, and can cancel.
    pub fn monitor(mut self, monitor: Monitor) -> Self {
        self.monitor = monitor;
        self
    }

    /// Signs, checks the result, and only then replaces the files.
    ///
    /// # Errors
    ///
    /// Fails if macOS would call the result damaged. After an error, every file is as it was.
    pub fn run(self) -> Result<SignOutcome> {
        let real = self.path.canonicalize().in_path(&self.path)?;
        let Some((base, name)) = real.parent().zip(real.file_name().and_then(|name| name.to_str()))
        else {
            return Err(
                Error::invalid_input("it has no name in UTF-8").in_file(self.path.display())
            );
        };
        refuse_part_of_bundle(&real, self.limits)?;
        // A killed run may have left its folder.
        let scanner =
            Scanner::new().limits(self.limits).exclude(&format!("./{}*", Temporary::PREFIX))?;
        let mut tree = FileTree::new();
        scanner.add_item(&mut tree, name, &self.path)?;
        let signer =
            self.signing.signer(self.limits, &self.monitor)?.replace_all(self.replaces_all);

        let is_code = real.is_dir() || {
            let head: [u8; START_LEN] = read_padded(&tree.open_file(name)?, 0)?;
            matches!(start_of(&head), Start::Thin | Start::Universal)
        };
        let (mut outcome, changes) = match is_code {
            true => self.sign_code(&mut tree, &signer)?,
            false => self.sign_image(&mut tree, name, &signer).in_path(&self.path)?,
        };
        // Within a bundle, a folder that a killed run left would be sealed by the next.
        let is_plain_folder = real.is_dir() && !Source::is_bundle(&real);
        let staging_place: &Path = if is_plain_folder { &real } else { base };
        InPlace { tree: &tree, base, limits: self.limits, monitor: &self.monitor }
            .apply(&changes, staging_place)?;
        if !changes.is_empty() {
            warn_of_seal_around(&real, &self.monitor);
        }
        outcome.findings.retain(|finding| finding.severity > Severity::Note);
        Ok(outcome)
    }

    fn checker(&self) -> Checker {
        Checker::new().limits(self.limits).monitor(self.monitor.clone())
    }

    fn sign_code(
        &self,
        tree: &mut FileTree,
        signer: &AppSigner,
    ) -> Result<(SignOutcome, Vec<Change>)> {
        let mut signed = Signed::nothing_yet(&self.signing);
        let changes = sign_tree(tree, signer, &mut signed)?;
        let findings = self.checker().check_tree(tree)?.findings;
        refuse_damage(&findings)?;
        if signed.is_empty() {
            let cause = "it has no bundle, program or library to sign";
            return Err(Error::invalid_input(cause).in_file(self.path.display()));
        }
        Ok((SignOutcome { signed, findings }, changes))
    }

    fn sign_image(
        &self,
        tree: &mut FileTree,
        name: &str,
        signer: &AppSigner,
    ) -> Result<(SignOutcome, Vec<Change>)> {
        let (file, mut signed) = (tree.open_file(name)?, Signed::nothing_yet(&self.signing));
        let Some(signature) = signer.sign_image(name, &file)? else {
            signed.kept.push(name.into());
            return Ok((SignOutcome { signed, findings: Vec::new() }, Vec::new()));
        };
        let mut content = Joined::<Arc<dyn Disk>>::default();
        content.push(Arc::new(Slice::new(file, 0..signature.offset)));
        content.push(Arc::new(signature.bytes));
        let content: Arc<dyn Disk> = Arc::new(content);

        let options = OpenOptions::new().limits(self.limits).monitor(self.monitor.clone());
        let findings = match self.checker().check_image(&options.open_disk(content.clone(), name)?)
        {
            // An image need not hold a volume that can be read.
            Err(error) if error.kind() == ErrorKind::Unsupported => Vec::new(),
            report => report?.findings,
        };
        if let Some(finding) = first_damage(&findings) {
            let cause =
                format!("signing an image mends nothing in it, and it has this fault: {finding}");
            return Err(Error::damaged(cause).with_remedy(Remedy::SignContents));
        }
        tree.set_content(name, content.clone())?;
        signed.items.push(name.into());
        Ok((SignOutcome { signed, findings }, vec![Edit::Write(content).at(name.into())]))
    }
}
