//! Every row of the corpus's `other-volumes` manifest gives its disk and its files.

use std::fs;
use std::path::Path;

use anyhow::Result;

use crate::interop::checks::Checks;
use crate::interop::{corpus, trees};
use crate::process::Run;
use crate::project;

pub(super) fn check(checks: &mut Checks) -> Result<()> {
    let listings = project::shared("corpus/other-volumes/trees")?.canonicalize()?;
    for sample in corpus::manifest_in("corpus/other-volumes")? {
        checks.run(&format!("other-volumes: {}", sample.name), |sandbox| {
            corpus::gives_its_disk(sandbox, &sample)?;
            sample.udif(sandbox, "extract").arg("out").bytes()?;
            let expected = fs::read_to_string(listings.join(format!("{}.tsv", sample.name)))?;
            trees::same(
                &trees::listing(Path::new("out"))?,
                &expected.lines().map(String::from).collect(),
            )
        });
    }
    Ok(())
}
