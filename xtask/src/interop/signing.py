"""Takes signatures apart with nothing of udif's.

strip APP FOLDER     Removes every signature. Saves entitlements in FOLDER, and prints their flags.
compare THEIRS OURS  Prints, as JSON, how many seals and super blobs are equal, and how the rest differ.
verify PATH          Checks every page and seal, and each layout with LIEF. Prints the Mach-O files.
message FILE         Saves directory.bin and message.der, of an image or of a program's first slice.
"""
import hashlib, json, os, plistlib, re, shutil, struct, sys
from collections import Counter
from pathlib import Path

FAT, THIN = b"\xca\xfe\xba\xbe", b"\xcf\xfa\xed\xfe"
SEGMENT, SIGNATURE, LOADED = 0x19, 0x1D, (2, 6, 8)
HEADER_LEN, CMS, ENTITLEMENTS = 32, 0x10000, 5
DIRECTORY = ("magic length version flags hash_offset identifier_offset special_count page_count limit "
             "hash_len hash_type platform page_shift").split()


def files(root):
    root = Path(root)
    below = (Path(folder, name) for folder, _, names in os.walk(root) for name in names)
    return sorted(path for path in [root, *below] if path.is_file() and not path.is_symlink())


def slices(path):
    with open(path, "rb") as file:
        if file.read(4) not in (FAT, THIN):
            return []
    data = path.read_bytes()
    parts = [data]
    if data[:4] == FAT and data[7] < 45:
        entries = [struct.unpack_from(">5I", data, 8 + 20 * n) for n in range(data[7])]
        parts = [data[offset:offset + size] for _, _, offset, size, _ in entries]
    return [part for part in parts if part[:4] == THIN and part[12] in LOADED]


def commands(code):
    at = HEADER_LEN
    for _ in range(struct.unpack_from("<I", code, 16)[0]):
        kind, size = struct.unpack_from("<II", code, at)
        yield kind, at, size
        at += size


def room(code):
    return next(struct.unpack_from("<II", code, at + 8) for kind, at, _ in commands(code) if kind == SIGNATURE)


def blobs(code, start=None):
    start = start or room(code)[0]
    table = [struct.unpack_from(">II", code, start + 12 + 8 * n) for n in range(code[start + 11])]
    length = lambda at: struct.unpack_from(">I", code, at + 4)[0]
    return {slot: code[start + at:start + at + length(start + at)] for slot, at in table}


def directories(code):
    return [blob for slot, blob in blobs(code).items() if slot == 0 or 0x1000 <= slot < 0x1005]


def fields(directory):
    found = dict(zip(DIRECTORY, struct.unpack_from(">9I4B", directory)))
    found["identifier"] = directory[found["identifier_offset"]:].split(b"\0")[0].decode()
    found["hash"] = lambda data: hashlib.new({1: "sha1", 2: "sha256"}[found["hash_type"]], data).digest()
    at = lambda n: found["hash_offset"] + n * found["hash_len"]
    found["slot"] = lambda n: directory[at(n):at(n + 1)]
    return found


def without_signature(code):
    offset, code = room(code)[0], bytearray(code)
    count, size = struct.unpack_from("<II", code, 16)
    for kind, at, length in list(commands(code)):
        if kind == SEGMENT and code[at + 8:at + 18] == b"__LINKEDIT":
            kept = offset - struct.unpack_from("<Q", code, at + 40)[0]
            struct.pack_into("<Q", code, at + 32, kept + -kept % 4096)
            struct.pack_into("<Q", code, at + 48, kept)
        if kind == SIGNATURE:
            code[at:HEADER_LEN + size] = code[at + length:HEADER_LEN + size] + bytes(length)
            struct.pack_into("<II", code, 16, count - 1, size - length)
    return bytes(code[:offset])


def strip(app, folder):
    for number, path in enumerate(files(app)):
        parts = slices(path)
        if not parts:
            continue
        if ENTITLEMENTS in blobs(parts[0]) and parts[0][12] == 2:
            saved = Path(folder, f"{number}.entitlements")
            saved.write_bytes(blobs(parts[0])[ENTITLEMENTS][8:])
            print(f"--entitlements={path.relative_to(app)}={saved}")
        data = path.read_bytes()
        parts = [without_signature(part) for part in parts]
        if data[:4] == THIN:
            path.write_bytes(parts[0])
            continue
        # Not where Apple's tool puts them, so that the signer has to move them.
        table, body = data[:8], b""
        for part in parts:
            body += bytes(-len(body) % 4096)
            table += struct.pack(">5I", *struct.unpack_from("<II", part, 4), 4096 + len(body), len(part), 12)
            body += part
        path.write_bytes(table.ljust(4096, b"\0") + body)
    for signature in list(Path(app).rglob("_CodeSignature")):
        shutil.rmtree(signature)


def why(theirs, ours):
    """The first cause of a difference between two signed slices, or "equal"."""
    a, b = fields(blobs(theirs)[0]), fields(blobs(ours)[0])
    if not a["flags"] & 2:
        return "theirs has a certificate"
    for name in "flags", "identifier", "version", "hash_type", "page_shift", "limit", "special_count":
        if a[name] != b[name]:
            return name
    for slot in range(1, a["special_count"] + 1):
        if a["slot"](-slot) != b["slot"](-slot):
            return f"slot {slot}"
    if theirs[:a["limit"]] != ours[:a["limit"]]:
        return "header"
    signature = lambda code: code[a["limit"]:][:struct.unpack_from(">I", code, a["limit"] + 4)[0]]
    return "equal" if signature(theirs) == signature(ours) and len(theirs) == len(ours) else "other"


def why_seal(theirs, ours):
    if theirs == ours:
        return "equal"
    def in_any_order(seal):
        """Apple's tool puts first the slice that its own Mac runs."""
        seal = plistlib.loads(seal)
        for entry in seal["files2"].values():
            if entry.pop("cdhash", None):
                entry["requirement"] = sorted(entry["requirement"].split(" or "))
        return seal
    code = rb"<key>cdhash</key>.*?</string>"
    blank = lambda seal: re.sub(code, b"", seal, flags=re.S)
    if blank(theirs) != blank(ours):
        return "other"
    return "order of slices" if in_any_order(theirs) == in_any_order(ours) else "nested code"


def compare(theirs, ours):
    seals, signatures = Counter(), Counter()
    for path in files(theirs):
        other = Path(ours, path.relative_to(theirs))
        found = [(signatures, why(a, slices(other)[n])) for n, a in enumerate(slices(path))]
        if path.match("_CodeSignature/CodeResources"):
            found.append((seals, why_seal(path.read_bytes(), other.read_bytes())))
        for counts, verdict in found:
            counts[verdict] += 1
            if verdict != "equal":
                print(f"{path}: {verdict}", file=sys.stderr)
    print(json.dumps({"seals": seals, "signatures": signatures}))


def main_executable(base):
    info = next(path for path in (base / "Info.plist", base / "Resources/Info.plist") if path.exists())
    name = plistlib.loads(info.read_bytes()).get("CFBundleExecutable", "")
    return info, next((path for path in (base / "MacOS" / name, base / name) if path.is_file()), info)


def directories_of(path):
    """Of a file or a bundle, wherever it keeps them."""
    if path.is_file() and not slices(path):
        return [os.getxattr(path, "user.com.apple.cs.CodeDirectory")]
    if path.is_dir():
        base = next(found for found in (path / "Contents", path / "Versions/Current", path) if found.exists())
        path = main_executable(base)[1]
        if not slices(path):
            return [(base / "_CodeSignature/CodeDirectory").read_bytes()]
    return [directory for code in slices(path) for directory in directories(code)]


def verify_seal(path):
    base, seal = path.parent.parent, plistlib.loads(path.read_bytes())
    info, executable = main_executable(base)
    for found in map(fields, directories_of(base)):
        assert found["slot"](-1) == found["hash"](info.read_bytes()), info
        assert found["slot"](-3) == found["hash"](path.read_bytes()), path
    for name, entry in seal["files2"].items():
        if "symlink" in entry:
            assert os.readlink(base / name) == entry["symlink"], name
        elif "cdhash" in entry:
            assert entry["cdhash"] in [fields(it)["hash"](it)[:20] for it in directories_of(base / name)], name
        else:
            assert hashlib.sha256((base / name).read_bytes()).digest() == entry["hash2"], name
    for file in files(base):
        name = file.relative_to(base)
        is_listed = any(str(part) in seal["files2"] for part in [name, *name.parents])
        rules = [rule for pattern, rule in seal["rules2"].items() if rule is not True and re.search(pattern, str(name))]
        is_omitted = rules and max(rules, key=lambda rule: rule["weight"]).get("omit")
        assert is_listed or is_omitted or file == executable or name.parts[0] == "_CodeSignature", file


def verify(root):
    import lief
    for path in files(root):
        if path.match("_CodeSignature/CodeResources"):
            verify_seal(path)
        for code in slices(path):
            assert sum(room(code)) == len(code), path
            for found in map(fields, directories(code)):
                signed, page = memoryview(code)[:room(code)[0]], 1 << found["page_shift"]
                for number, at in enumerate(range(0, len(signed), page)):
                    assert found["slot"](number) == found["hash"](signed[at:at + page]), (path, at)
        if slices(path):
            # The slices last only as long as this does.
            parsed = lief.MachO.parse(str(path))
            for binary in parsed:
                is_sound, reason = lief.MachO.check_layout(binary)
                assert is_sound, (path, reason)
            print(path)


def image_blobs(image):
    """Also checks the hashes of the image and of its trailer."""
    trailer = bytearray(image[-512:])
    start = struct.unpack_from(">Q", trailer, 296)[0]
    struct.pack_into(">Q", trailer, 304, 0)
    found = blobs(image, start)
    directory = fields(found[0])
    assert directory["slot"](0) == directory["hash"](image[:start])
    assert directory["slot"](-6) == directory["hash"](trailer)
    return found


def message(path):
    path = Path(path)
    found = blobs(slices(path)[0]) if slices(path) else image_blobs(path.read_bytes())
    Path("directory.bin").write_bytes(found[0])
    Path("message.der").write_bytes(found[CMS][8:])


{"strip": strip, "compare": compare, "verify": verify, "message": message}[sys.argv[1]](*sys.argv[2:])
