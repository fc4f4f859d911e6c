//! `cargo xtask corpus`: gets each image from its source, and keeps it only if its hash is right.

use std::fs;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};

use super::index::{Sample, own_folder, samples_in};
use super::listing::{hash_of, listing};
use crate::process::{Run, command, sha256_of};
use crate::project;

#[derive(Debug, clap::Args)]
pub(crate) struct Download {
    /// Get only the images whose name holds this text
    only: Option<String>,

    /// Copy the images from a folder that has them, laid out as the corpus is
    #[arg(long, value_name = "FOLDER")]
    from: Option<PathBuf>,

    /// What goes in front of `owner/name` to give a repository's address
    #[arg(long, value_name = "URL", default_value = "https://github.com/")]
    repositories: String,
}

impl Download {
    pub(crate) fn run(self) -> Result<()> {
        let folder = own_folder()?;
        fs::create_dir_all(&folder)?;
        let scratch = tempfile::tempdir_in(&folder)?;
        let mut samples = samples_in(&folder)?;
        samples.retain(|sample| sample.name.contains(self.only.as_deref().unwrap_or_default()));
        ensure!(!samples.is_empty(), "no image has such a name");
        let mut failed = 0;
        for sample in &samples {
            if sample.source.is_empty() && self.from.is_none() {
                println!("skip  {}: it has no public source", sample.name);
            } else if let Err(error) = self.get(sample, scratch.path()) {
                println!("FAIL  {}: {error:#}", sample.name);
                failed += 1;
            } else {
                println!("ok    {}", sample.name);
            }
        }
        ensure!(
            failed == 0,
            "{failed} of {} images are missing from {}",
            samples.len(),
            folder.display()
        );
        Ok(())
    }

    fn get(&self, sample: &Sample, scratch: &Path) -> Result<()> {
        if sample.path.exists() {
            return check_hash(sample, &sample.path).context("delete it, and run this again");
        }
        let found = match &self.from {
            Some(folder) => folder.join(sample.place),
            None => self.download(sample.source, scratch)?,
        };
        check_hash(sample, &found)?;
        let copy = scratch.join("copy");
        copy_all(&found, &copy)?;
        fs::create_dir_all(sample.path.parent().context("it has no folder")?)?;
        Ok(fs::rename(copy, &sample.path)?)
    }

    fn download(&self, source: &str, scratch: &Path) -> Result<PathBuf> {
        let mut steps = source.split(" > ");
        let (repository, path) =
            steps.next().and_then(|first| first.split_once(':')).context("it has no source")?;
        let clone = scratch.join(repository);
        if !clone.exists() {
            let options = "clone --quiet --depth 1 --filter=blob:none --no-checkout".split(' ');
            command!("git")
                .args(options)
                .arg(format!("{}{repository}", self.repositories))
                .arg(&clone)
                .bytes()?;
        }
        command!("git", "-C", clone, "-c", "core.autocrlf=false", "checkout", "HEAD", "--", path)
            .bytes()?;
        let mut file = clone.join(path);
        for (number, step) in steps.enumerate() {
            let bytes = match step {
                "gzip" | "bzip2" => command!(step, "-dc", file).bytes()?,
                member => command!(project::build_udif()?, "cat", file, member).bytes()?,
            };
            file = scratch.join(format!("layer-{number}"));
            fs::write(&file, bytes)?;
        }
        Ok(file)
    }
}

fn check_hash(sample: &Sample, path: &Path) -> Result<()> {
    let hash = if path.is_dir() {
        // macOS adds this empty file to a sparse bundle that it opens.
        let mut rows = listing(path)?;
        rows.retain(|row| !row.starts_with("f\tlock\t"));
        hash_of(&rows)?
    } else {
        sha256_of(path)?
    };
    ensure!(hash == sample.file_sha256, "its SHA-256 is {hash}, and not {}", sample.file_sha256);
    Ok(())
}

fn copy_all(from: &Path, to: &Path) -> Result<()> {
    if !from.is_dir() {
        return Ok(fs::write(to, fs::read(from)?)?);
    }
    fs::create_dir(to)?;
    for item in fs::read_dir(from)? {
        let name = item?.file_name();
        copy_all(&from.join(&name), &to.join(&name))?;
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::process::sha256;

    #[test]
    fn an_image_comes_from_its_repository_and_only_with_the_right_hash() -> Result<()> {
        let folder = tempfile::tempdir()?;
        let (repository, scratch) =
            (folder.path().join("owner/name"), folder.path().join("scratch"));
        fs::create_dir_all(&repository)?;
        fs::create_dir(&scratch)?;
        fs::write(repository.join("a.dmg"), "an image")?;
        for line in
            ["init -q", "add .", "-c user.name=test -c user.email=test@localhost commit -qm Add"]
        {
            command!("git", "-C", repository).args(line.split(' ')).bytes()?;
        }
        let repositories = format!("{}/", folder.path().display());
        let task = Download { only: None, from: None, repositories };
        let mut sample = samples_in(&folder.path().join("corpus"))?.remove(0);
        sample.source = "owner/name:a.dmg";
        assert!(task.get(&sample, &scratch).unwrap_err().to_string().contains("SHA-256"));
        assert!(!sample.path.exists());

        sample.file_sha256 = sha256(&b"an image"[..])?.leak();
        task.get(&sample, &scratch)?;
        assert_eq!(fs::read(&sample.path)?, b"an image");
        Ok(())
    }
}
