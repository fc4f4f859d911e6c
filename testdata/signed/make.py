#!/usr/bin/env python3
"""Makes Signed.dmg and Stamped.dmg in the current folder. Needs udif, rcodesign and openssl on the PATH.

The programs are hand-made Mach-O headers with no real code. The signatures are rcodesign's, made
with a key that is thrown away. Nothing here is Apple's: the one time stamp is from `openssl ts`.
"""
import os, plistlib, struct, subprocess, tempfile
from pathlib import Path

ARM64, X86_64 = (0x0100000C, 0), (0x01000007, 3)
PROGRAM, LIBRARY = 2, 6
PAGE = 4096
KIT = "@rpath/Kit.framework/Versions/A/Kit"


def run(*words):
    subprocess.run([str(word) for word in words], check=True, capture_output=True)


def thin(processor, kind, libraries=()):
    def segment(name, offset, size, sections=b""):
        fields = 0x19, 72 + len(sections), name, offset, size, offset, size, 5, 5, len(sections) // 80, 0
        return struct.pack("<II16s4Q4I", *fields) + sections

    text = struct.pack("<16s16s2Q8I", b"__text", b"__TEXT", PAGE, 2 * PAGE, PAGE, 2, *[0] * 6)
    commands = [
        segment(b"__TEXT", 0, 3 * PAGE, text),
        segment(b"__LINKEDIT", 3 * PAGE, 16),
        struct.pack("<6I", 0x32, 24, 1, 11 << 16, 11 << 16, 0),  # For macOS 11.
    ]
    for path in libraries:
        commands.append(struct.pack("<6I40s", 0xC, 64, 24, 0, 0, 0, path.encode()))
    if libraries:
        commands.append(struct.pack("<3I36s", 0x8000001C, 48, 12, b"@executable_path/../Frameworks"))
    joined = b"".join(commands)
    header = struct.pack("<8I", 0xFEEDFACF, *processor, kind, len(commands), len(joined), 0, 0)
    return (header + joined).ljust(PAGE, b"\0") + b"code" * (PAGE // 2) + bytes(16)


def universal(kind, libraries=()):
    table, slices = struct.pack(">II", 0xCAFEBABE, 2), b""
    for number, processor in enumerate([X86_64, ARM64], 1):
        code = thin(processor, kind, libraries)
        table += struct.pack(">5I", *processor, number * 4 * PAGE, len(code), 14)
        slices = slices.ljust((number - 1) * 4 * PAGE, b"\0") + code
    return table.ljust(4 * PAGE, b"\0") + slices


def write(path, content, mode=0o644):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(content)
    path.chmod(mode)


def info(name, kind):
    return plistlib.dumps({
        "CFBundleExecutable": name,
        "CFBundleIdentifier": f"org.example.{name.lower()}",
        "CFBundleName": name,
        "CFBundlePackageType": kind,
    })


def app(path, code):
    write(path / "Contents/Info.plist", info(path.stem, "APPL"))
    write(path / "Contents/MacOS" / path.stem, code, 0o755)
    write(path / "Contents/Resources/readme.txt", b"Hello\n")
    return path


def whole_app(path):
    """An app with one of each kind of thing that a seal can list."""
    contents = app(path, universal(PROGRAM, [KIT])) / "Contents"
    write(contents / "Resources/fr.lproj/Words.strings", b"Bonjour\n")
    os.symlink("readme.txt", contents / "Resources/link")
    write(contents / "MacOS/tool", universal(PROGRAM), 0o755)
    app(contents / "Helpers/Helper.app", universal(PROGRAM))
    kit = contents / "Frameworks/Kit.framework"
    write(kit / "Versions/A/Kit", universal(LIBRARY), 0o755)
    write(kit / "Versions/A/Resources/Info.plist", info("Kit", "FMWK"))
    os.symlink("A", kit / "Versions/Current")
    for name in "Kit", "Resources":
        os.symlink(f"Versions/Current/{name}", kit / name)
    return path


def der(tag, content):
    size = len(content)
    return bytes([tag, size] if size < 128 else [tag, 0x82, *size.to_bytes(2, "big")]) + content


def append_within(element, depth, extra):
    """Appends `extra` to the DER element that is `depth` levels down, always in the last child."""
    def split(data):
        digits = data[1] & 0x7F if data[1] & 0x80 else 0
        size = int.from_bytes(data[2:2 + digits], "big") if digits else data[1]
        return data[2 + digits:2 + digits + size], data[2 + digits + size:]

    content = last = split(element)[0]
    if depth == 0:
        return der(element[0], content + extra)
    while split(last)[1]:
        last = split(last)[1]
    return der(element[0], content[:-len(last)] + append_within(last, depth - 1, extra))


def add_time_stamp(image, scratch):
    """Adds a token to the signature of an image, whose last blob is the CMS message."""
    data = image.read_bytes()
    body, trailer = bytearray(data[:-512]), bytearray(data[-512:])
    start, blob = body.rindex(b"\xfa\xde\x0c\xc0"), body.rindex(b"\xfa\xde\x0b\x01")
    key, certificate, query, token = (scratch / f"stamp.{name}" for name in ("key", "pem", "tsq", "der"))
    write(scratch / "signature", body[-256:])
    write(scratch / "stamp.conf", f"""[tsa]
        serial = {scratch}/serial
        signer_digest = sha256
        default_policy = 1.2.3.4
        digests = sha256
        clock_precision_digits = 3
        """.encode())
    run("openssl", "req", "-x509", "-newkey", "rsa:2048", "-nodes", "-days", "36500", "-keyout", key,
        "-out", certificate, "-subj", "/CN=udif time", "-addext", "extendedKeyUsage=critical,timeStamping")
    run("openssl", "ts", "-query", "-data", scratch / "signature", "-sha256", "-cert", "-out", query)
    run("openssl", "ts", "-reply", "-config", scratch / "stamp.conf", "-section", "tsa", "-queryfile", query,
        "-signer", certificate, "-inkey", key, "-token_out", "-out", token)
    attribute = der(0x30, der(6, bytes.fromhex("2a864886f70d010910020e")) + der(0x31, token.read_bytes()))
    body[blob + 8:] = append_within(bytes(body[blob + 8:]), 4, der(0xA1, attribute))
    for header in start, blob:
        struct.pack_into(">I", body, header + 4, len(body) - header)
    struct.pack_into(">Q", trailer, 304, len(body) - start)
    image.write_bytes(body + trailer)


def main(scratch):
    stage, key, certificate = scratch / "stage", scratch / "key.pem", scratch / "certificate.pem"
    # It has the marks of a Developer ID, so that the tests show that marks alone are not believed.
    run("openssl", "req", "-x509", "-newkey", "rsa:2048", "-nodes", "-days", "36500",
        "-keyout", key, "-out", certificate, "-subj", "/CN=Developer ID Application: udif tests/OU=TEST",
        "-addext", "extendedKeyUsage=codeSigning", "-addext", "1.2.840.113635.100.6.1.13=DER:0500")
    with_key = "--pem-file", key, "--pem-file", certificate
    hardened = "--code-signature-flags", "runtime"

    def sign(path, *options):
        run("rcodesign", "sign", "--timestamp-url", "none", *options, path)

    def entitled(name):
        write(scratch / "entitlements", plistlib.dumps({f"com.apple.security.{name}": True}))
        return "--entitlements-xml-file", scratch / "entitlements"

    sign(whole_app(stage / "Sound.app"), *with_key, *hardened, "--team-name", "TEAMA")
    sign(whole_app(stage / "AdHoc.app"))
    sign(app(stage / "Debug.app", thin(ARM64, PROGRAM)), *with_key, *entitled("get-task-allow"))

    parts = stage / "parts"
    for name, code in ("arm64", thin(ARM64, PROGRAM)), ("x86_64", thin(X86_64, PROGRAM)):
        write(parts / f"{name}.unsigned", code, 0o755)
    options = {
        "linker": ("--code-signature-flags", "linker-signed"),
        "two-digests": (*with_key, "--digest", "sha1", "--digest", "sha256"),
        "other-team": (*with_key, "--team-name", "TEAMB"),
    }
    for name, words in options.items():
        write(parts / name, universal(LIBRARY) if name == "other-team" else thin(ARM64, PROGRAM), 0o755)
        sign(parts / name, *words)
    # `identifier "other"`, in binary form.
    write(scratch / "requirement", struct.pack(">5I8s", 0xFADE0C00, 28, 1, 2, 5, b"other"))
    write(parts / "wrong-requirement", thin(ARM64, PROGRAM), 0o755)
    sign(parts / "wrong-requirement", "--code-requirements-file", scratch / "requirement")
    # A sealed name that HFS+ cannot hold as it is. The tests put the names back.
    accented = app(scratch / "Accent.app", thin(ARM64, PROGRAM)) / "Contents"
    write(accented / "Resources/caf\u00e9.txt", b"Coffee\n")
    sign(accented.parent)
    (accented / "Resources/caf\u00e9.txt").rename(accented / "Resources/cafe")
    (accented / "_CodeSignature").rename(accented / "_Signature")
    # Each program gets a prefix, so that the image itself has no findings.
    for part in [*parts.iterdir(), accented / "MacOS/Accent"]:
        write(part, b"PART" + part.read_bytes())
    accented.rename(parts / "accented")

    run("udif", "create", stage, "Signed.dmg", "--volume-name", "Signed", "--force", "--verify")
    sign("Signed.dmg", *with_key)
    write(scratch / "small/readme.txt", b"Hello\n")
    run("udif", "create", scratch / "small", "Stamped.dmg", "--layout", "none", "--force")
    sign("Stamped.dmg", *with_key)
    add_time_stamp(Path("Stamped.dmg"), scratch)


with tempfile.TemporaryDirectory() as folder:
    os.umask(0o022)
    main(Path(folder))
