//! What [`Create`](crate::Create) does so as not to ship a broken app quietly.

mod apps;
mod links;
mod modes;
mod names;

pub(super) use apps::AppCheck;
#[cfg(feature = "sign")]
pub(super) use apps::{refuse_errors, warn_of};
pub(super) use links::judge_links;
pub(super) use modes::fix_modes;
