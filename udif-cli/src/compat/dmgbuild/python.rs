//! Running a Python settings file. It is a program, so only the `dmgbuild` stand-in does this.

use std::path::Path;
use std::process::{Output, Stdio};

use serde_json::Value;
use udif_core::{Context, Error, Result};

use crate::child;

const SCRIPT: &str = include_str!("evaluate_settings.py");
/// Windows installs Python 3 under the second name.
const INTERPRETERS: [&str; 2] = ["python3", "python"];

/// Runs the file at `path` with `initial` among its variables, and gives the settings that it
/// leaves. What the file prints, and any traceback, goes to standard error.
pub(super) fn evaluate(path: &Path, initial: &Value) -> Result<Value> {
    path.metadata().in_path(path)?;
    let output = run_script(path, initial).in_path(path)?;
    match serde_json::from_slice(&output.stdout) {
        Ok(variables) if output.status.success() => Ok(variables),
        _ => {
            let cause = format!("Python did not run it to its end ({})", output.status);
            Err(Error::invalid_input(cause).in_file(path.display()))
        }
    }
}

fn run_script(path: &Path, initial: &Value) -> Result<Output> {
    let search_path = std::env::var_os("PATH").unwrap_or("/usr/bin:/bin".into());
    for interpreter in INTERPRETERS {
        let Some(program) = child::find_program(interpreter.as_ref(), &search_path) else {
            continue;
        };
        let mut command = child::command(&program, program.as_os_str())?;
        command.args(["-c", SCRIPT]).arg(path).arg(initial.to_string());
        return command
            .stdin(Stdio::inherit())
            .stderr(Stdio::inherit())
            .output()
            .at(|| interpreter);
    }
    Err(Error::unsupported("it is a Python program, and there is no python3 on the PATH")
        .with_hint("install Python 3, or give the settings as a .json file"))
}
