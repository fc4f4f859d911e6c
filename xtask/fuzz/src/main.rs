//! One binary for every target, which `UDIF_FUZZ_TARGET` names. Run it with `cargo xtask fuzz`.

#![no_main]

mod targets;

use std::sync::LazyLock;

static TARGET: LazyLock<targets::Target> = LazyLock::new(|| {
    let name = std::env::var("UDIF_FUZZ_TARGET").expect("UDIF_FUZZ_TARGET is set");
    targets::ALL.iter().find(|(known, _)| *known == name).expect("the target is known").1
});

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| drop(TARGET(bytes)));
