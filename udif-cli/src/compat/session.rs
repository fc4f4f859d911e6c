//! Starting and ending a run under another tool's name.

use udif_core::Result;

use crate::global::GlobalArgs;
use crate::hints::Hints;
use crate::session::{Session, Status};

/// Runs `work`. Hints name no flags but these of the tool's own.
pub(super) fn in_session(
    global: GlobalArgs,
    flags: &[&str],
    work: impl FnOnce(&Session) -> Result<Status>,
) -> Status {
    let hints = Hints::new(flags.iter().map(ToString::to_string));
    let mut session = Session::start(global, hints);
    if session.json {
        session.json = false;
        session.warn_unused("--json", "this prints what the tool that it stands in for prints");
    }
    let result = work(&session);
    session.finish(result)
}
