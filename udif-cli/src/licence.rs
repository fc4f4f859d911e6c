//! `--eula`, which `create` and `resources` share.

use std::path::{Path, PathBuf};

use clap::Args;
use udif_core::Result;
use udif_write::Licence;

use crate::session::Session;

#[derive(Debug, Args)]
pub(crate) struct LicenceArgs {
    /// A licence for macOS to show before opening: text or RTF. Repeat it as LANG=FILE for more
    /// languages; the first is the default
    #[arg(long, value_name = "[LANG=]FILE")]
    eula: Vec<PathBuf>,
}

impl LicenceArgs {
    pub(crate) fn read(&self, session: &Session) -> Result<Option<Licence>> {
        let add = |licence: Licence, value: &PathBuf| {
            let tagged =
                value.to_str().and_then(|text| text.split_once('=')).filter(|_| !value.exists());
            let (language, path) =
                tagged.map_or(("en", value.as_path()), |(tag, path)| (tag, Path::new(path)));
            licence.with_file(language, path, &session.monitor)
        };
        (!self.eula.is_empty()).then(|| self.eula.iter().try_fold(Licence::new(), add)).transpose()
    }
}
