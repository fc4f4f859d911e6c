//! How `udif exec` tells the stand-ins below it to sign: in one variable, with no key or password.

use std::path::{Path, PathBuf};

use serde_json::{Value, json};
use udif_core::{Context, Error, Result};
use udif_write::{Identity, Signing};

use super::key_agent::{self, Address};
use super::signing::{SigningArgs, split};

pub(super) const VARIABLE: &str = "UDIF_EXEC_SIGNING";

/// The variable's value. A stand-in that takes it up makes the file `receipt`.
pub(super) fn offer(
    args: &SigningArgs,
    identity: Option<Identity>,
    receipt: &Path,
) -> Result<String> {
    // The command may change its working folder.
    let mut entitlements = Vec::new();
    for (pattern, file) in args.entitlements.iter().map(|value| split(value)) {
        let prefix = pattern.map(|pattern| format!("{pattern}=")).unwrap_or_default();
        entitlements.push(format!("{prefix}{}", std::path::absolute(file)?.display()));
    }
    let agent = identity.map(key_agent::serve).transpose()?;
    let offer = json!({
        "entitlements": entitlements,
        "timestamp": args.timestamp,
        "agent": agent.map(|Address { port, token }| json!({ "port": port, "token": token })),
        "receipt": receipt.to_string_lossy(),
    });
    Ok(offer.to_string())
}

/// The signing that an `udif exec` above this process asks for.
pub(crate) fn inherited() -> Result<Option<Signing>> {
    let Ok(text) = std::env::var(VARIABLE) else { return Ok(None) };
    let malformed = || Error::invalid_input(format!("{VARIABLE} is for `udif exec` alone to set"));
    let offer: Value = serde_json::from_str(&text).map_err(|_| malformed())?;
    let receipt = Path::new(offer["receipt"].as_str().ok_or_else(malformed)?);
    std::fs::File::options().create(true).append(true).open(receipt).in_path(receipt)?;

    let mut args = SigningArgs::default();
    let entitlements = offer["entitlements"].as_array().into_iter().flatten();
    args.entitlements = entitlements.filter_map(Value::as_str).map(PathBuf::from).collect();
    args.timestamp = offer["timestamp"].as_str().map(String::from);
    let port = offer["agent"]["port"].as_u64().and_then(|port| port.try_into().ok());
    let agent = port.zip(offer["agent"]["token"].as_str());
    let identity = agent.map(|(port, token)| Address { port, token: token.into() }.identity());
    args.signing_with(identity.transpose()?).map(Some)
}
