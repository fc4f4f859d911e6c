"""Usage: seal_script_app.py APP

Makes APP an app whose program is a script, seals what is in APP/Contents/Resources, and signs it
ad hoc. The signature is in files of its own, as for all code that is not Mach-O.
"""
import hashlib, os, plistlib, struct, sys
from pathlib import Path

contents = Path(sys.argv[1]) / "Contents"
program = b"#!/bin/sh\n"
info = plistlib.dumps({"CFBundleExecutable": "main", "CFBundleIdentifier": "org.example.big"})


def sha256(data):
    return hashlib.sha256(data).digest()


files = {}
for folder, folders, names in os.walk(contents / "Resources"):
    for path in (Path(folder, name) for name in folders + names):
        key = str(path.relative_to(contents))
        if path.is_symlink():
            files[key] = {"symlink": os.readlink(path)}
        elif path.is_file():
            files[key] = {"hash2": sha256(path.read_bytes())}
rules = {"^.*": True, r"^Info\.plist$": {"omit": True, "weight": 20.0}}
seal = plistlib.dumps({"files2": files, "rules2": rules})

# The special slots are stored from 3 down to 1, and then comes the one page.
identifier, hashes = b"org.example.big\0", [sha256(seal), bytes(32), sha256(info), sha256(program)]
first_page = 44 + len(identifier) + 3 * 32
header = 0xFADE0C02, first_page + 32, 0x20001, 2, first_page, 44, 3, 1, len(program), 32, 2, 0, 0, 0
directory = struct.pack(">9I4BI", *header) + identifier + b"".join(hashes)

for name, data in {
    "Info.plist": info,
    "MacOS/main": program,
    "_CodeSignature/CodeDirectory": directory,
    "_CodeSignature/CodeResources": seal,
}.items():
    (contents / name).parent.mkdir(exist_ok=True)
    (contents / name).write_bytes(data)
(contents / "MacOS/main").chmod(0o755)
