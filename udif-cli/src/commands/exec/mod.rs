//! `udif exec`.

mod links;
#[cfg_attr(unix, path = "unix.rs")]
#[cfg_attr(windows, path = "windows.rs")]
mod process;

use std::ffi::OsString;
use std::io;
use std::process::ExitCode;

use clap::{Args, ValueHint};
use udif_core::{Context, Error, ErrorKind, Limits, Result};

use self::links::Links;
use super::delegation;
use super::signing::SigningArgs;
use crate::child::{CANNOT_RUN, NOT_FOUND, find_program};
use crate::console::Console;
use crate::global::GlobalArgs;
use crate::password::IDENTITY_PASSWORD_VARIABLE;
use crate::session::Status;

const EXAMPLES: &str = "\
Examples:
  udif exec npx electron-builder --mac dmg   Make an Electron app's DMG on Linux
  udif exec --sign npx electron-builder …    The same, with the app signed in the image
  udif exec make dmg                         Run a build that calls hdiutil or create-dmg

Exit status: the command's own; 127 if it is not found, and 126 if it cannot be run.";

type Variable = (&'static str, OsString);

/// Run a command with udif standing in for hdiutil, dmgbuild, create-dmg and others
#[derive(Debug, Args)]
#[command(after_help = EXAMPLES)]
pub(crate) struct Exec {
    /// Sign the code in each image that the command makes through udif, ad hoc unless --identity
    /// is given
    #[arg(long, help_heading = "Signing")]
    sign: bool,

    #[command(flatten)]
    signing: SigningArgs,

    /// The program to run, and its arguments
    #[arg(required = true, trailing_var_arg = true, value_hint = ValueHint::CommandWithArguments)]
    command: Vec<OsString>,
}

impl Exec {
    /// Runs without a `Session`, whose handling of signals would keep them from the command.
    pub(crate) fn run(self, global: &GlobalArgs) -> ExitCode {
        let console = Console::new(global.quiet);
        if !global.quiet {
            for flag in unused_flags(global) {
                let warning = format!("{flag} has no effect: exec does not pass it on");
                console.say("udif: warning", &warning);
            }
        }
        let report = |error: &Error| {
            console.say("udif", &error.to_string());
            if let Some(hint) = error.hint() {
                console.say("  hint", hint);
            }
        };
        let (supervisor, links, variables) = match self.prepare() {
            Ok(prepared) => prepared,
            Err(error) => {
                report(&error);
                return Status::Trouble.into();
            }
        };
        let ending = self.run_with(supervisor, &links, &variables);
        let has_succeeded = ending.as_ref().is_ok_and(process::Ending::is_success);
        if has_succeeded && self.signs() && !links.receipt().exists() && !global.quiet {
            console
                .say("udif: warning", "nothing was signed: the command made no image through udif");
        }
        drop(links);
        match ending {
            Ok(ending) => ending.pass_on(),
            Err(error) => {
                report(&error);
                ExitCode::from(if error.kind() == ErrorKind::NotFound {
                    NOT_FOUND
                } else {
                    CANNOT_RUN
                })
            }
        }
    }

    fn signs(&self) -> bool {
        self.sign || self.signing.is_given()
    }

    fn prepare(&self) -> Result<(process::Supervisor, Links, Vec<Variable>)> {
        // A fault in the signing flags is named before the command starts its long build.
        let identity = self.signing.identity(&Limits::default())?;
        drop(self.signing.signing_with(identity.clone())?);
        // Signals are held from here on, so that none can end us while the links exist.
        let (supervisor, links) = (process::Supervisor::start()?, Links::create()?);
        let mut variables = links.variables().to_vec();
        if identity.is_some() {
            variables.push((IDENTITY_PASSWORD_VARIABLE, OsString::new()));
        }
        if self.signs() {
            let offer = delegation::offer(&self.signing, identity, &links.receipt())?;
            variables.push((delegation::VARIABLE, offer.into()));
        }
        Ok((supervisor, links, variables))
    }

    fn run_with(
        &self,
        supervisor: process::Supervisor,
        links: &Links,
        variables: &[Variable],
    ) -> Result<process::Ending> {
        let name = &self.command[0];
        let Some(program) = find_program(name, links.search_path()) else {
            let cause = io::Error::new(io::ErrorKind::NotFound, "there is no such command");
            let error = Error::from(cause).in_file(name.display());
            return Err(match name.to_string_lossy().contains([' ', '=']) {
                true => error.with_hint("a shell line needs a shell: udif exec sh -c 'LINE'"),
                false => error,
            });
        };
        supervisor.run(&program, &self.command, variables).in_path(&program)
    }
}

fn unused_flags(global: &GlobalArgs) -> impl Iterator<Item = &'static str> {
    let flags = [
        ("--json", global.json),
        ("--threads", global.threads.is_some()),
        ("--password-file", global.password_file.is_some()),
        ("--limit", !global.limits.is_empty()),
    ];
    flags.into_iter().filter(|(_, is_given)| *is_given).map(|(flag, _)| flag)
}
