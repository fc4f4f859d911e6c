//! Finding each program's libraries as dyld does. The rules are those of its release 1378.

mod fitness;
mod search;
mod walk;

pub(crate) use fitness::{
    Image, LOADS_ANY_LIBRARY, Process, Unfit, is_swift_runtime, refused_forms,
};
pub(crate) use search::{Miss, is_system_library, is_system_path};
pub(crate) use walk::{Failure, Loads, Problem, Trouble};
