//! Tests of the real binary, each in a folder of its own.

mod apfs;
#[cfg(unix)]
mod archives;
#[cfg(unix)]
mod bundle;
#[cfg(unix)]
mod check;
#[cfg(unix)]
mod check_create;
mod check_images;
mod compat;
mod convert;
mod create;
mod encryption;
#[cfg(unix)]
mod exec;
#[cfg(target_os = "linux")]
mod extract;
#[cfg(target_os = "linux")]
mod faults;
mod files;
mod flags;
#[cfg(unix)]
mod installers;
mod keep_going;
#[cfg(unix)]
mod launch;
#[cfg(unix)]
mod links;
#[cfg(unix)]
mod manual;
#[cfg(all(feature = "mount", target_os = "linux"))]
mod mount;
#[cfg(unix)]
mod operands;
#[cfg(target_os = "linux")]
mod outputs;
#[cfg(target_os = "linux")]
mod promises;
#[cfg(unix)]
mod round_trip;
mod sandbox;
#[cfg(unix)]
mod sign;
#[cfg(target_os = "linux")]
mod signals;
#[cfg(unix)]
mod sources;
mod stand_ins;
mod structure;
mod url;
mod verify;
mod volumes;
mod window;
mod window_items;
mod window_merging;
#[path = "../../../udif-read/tests/read/window_samples.rs"]
mod window_samples;
