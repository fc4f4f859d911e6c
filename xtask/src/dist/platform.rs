//! What Python and npm call each target.

use crate::toolchain::Target;

pub(super) struct Platform {
    /// The first word of the target triple.
    architecture: &'static str,
    /// A later word of the target triple.
    system: &'static str,
    /// Node's `process.platform`.
    pub(super) npm_os: &'static str,
    /// Node's `process.arch`.
    pub(super) npm_cpu: &'static str,
    /// Linux binaries are static, so one wheel serves both glibc and musl.
    pub(super) wheel_tags: &'static [&'static str],
}

/// The platforms that a release has packages for.
pub(super) const PLATFORMS: [Platform; 5] = [
    Platform {
        architecture: "aarch64",
        system: "darwin",
        npm_os: "darwin",
        npm_cpu: "arm64",
        wheel_tags: &["macosx_11_0_arm64"],
    },
    Platform {
        architecture: "x86_64",
        system: "darwin",
        npm_os: "darwin",
        npm_cpu: "x64",
        wheel_tags: &["macosx_10_12_x86_64"],
    },
    Platform {
        architecture: "aarch64",
        system: "linux",
        npm_os: "linux",
        npm_cpu: "arm64",
        wheel_tags: &["manylinux2014_aarch64", "manylinux_2_17_aarch64", "musllinux_1_1_aarch64"],
    },
    Platform {
        architecture: "x86_64",
        system: "linux",
        npm_os: "linux",
        npm_cpu: "x64",
        wheel_tags: &["manylinux2014_x86_64", "manylinux_2_17_x86_64", "musllinux_1_1_x86_64"],
    },
    Platform {
        architecture: "x86_64",
        system: "windows",
        npm_os: "win32",
        npm_cpu: "x64",
        wheel_tags: &["win_amd64"],
    },
];

impl Platform {
    pub(super) fn of(target: &Target) -> Option<&'static Self> {
        let words = Vec::from_iter(target.triple.split('-'));
        PLATFORMS.iter().find(|platform| {
            words[0] == platform.architecture
                && words.contains(&platform.system)
                && !words.contains(&"android")
        })
    }
}
