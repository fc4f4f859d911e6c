#!/usr/bin/env node
// Runs the binary that npm installed for this platform, and ends as it ends.
"use strict";
const { spawn } = require("child_process");

const isWindows = process.platform === "win32";
const carrier = `udif-cli-${process.platform}-${process.arch}`;

function fail(message) {
  console.error(`udif: ${message}`);
  process.exit(2);
}

function findBinary() {
  try {
    return require.resolve(`${carrier}/bin/udif${isWindows ? ".exe" : ""}`);
  } catch {
    if (carrier in require("../package.json").optionalDependencies) {
      fail(`the package ${carrier} is missing; install udif-cli again, with its optional dependencies`);
    }
    fail(`there is no ${carrier}; build udif with: cargo install --locked udif-cli`);
  }
}

const child = spawn(findBinary(), process.argv.slice(2), { stdio: "inherit" });
child.on("error", (error) => fail(error.message));

for (const signal of ["SIGHUP", "SIGINT", "SIGTERM"]) {
  // A console sends Ctrl-C to the binary too.
  const reachesBoth = isWindows || (signal === "SIGINT" && process.stderr.isTTY);
  process.on(signal, () => reachesBoth || child.kill(signal));
}

child.on("exit", (code, signal) => {
  if (signal) {
    process.exitCode = 128 + require("os").constants.signals[signal];
    process.removeAllListeners(signal);
    process.kill(process.pid, signal);
  } else {
    process.exitCode = code;
  }
});
