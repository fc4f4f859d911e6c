"""Usage: bundle.py CASE UDIF SOURCES. Runs one check of `udif bundle` in the working folder."""

import plistlib
import re
import shutil
import subprocess
import sys
from pathlib import Path

import lief
from PIL import IcnsImagePlugin, Image

CASE, UDIF, SOURCES = sys.argv[1], sys.argv[2], Path(sys.argv[3])
# Debian puts only some of LLVM's tools on the PATH.
LLVM = Path(shutil.which("llvm-objdump")).resolve().parent
TARGETS = {"x86_64": "x86_64-macos.10.15", "arm64": "aarch64-macos.12.0"}
PROGRAMS = [f"{processor}/my" for processor in TARGETS]
WHOLE = [SOURCES / "greeter.c", SOURCES / "greeting.c"]
ROOM = "-Wl,-headerpad,0x1000"
CONTENTS = Path("My.app/Contents")


def run(*command):
    return subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True).stdout


def zig(target, output, *arguments):
    Path(output).parent.mkdir(exist_ok=True)
    run(sys.executable, "-m", "ziglang", "cc", "-target", target, "-Os", "-s", *arguments, "-o", output)


def build(name, *arguments):
    """Builds `name` for each processor, in the folder that {} stands for."""
    for processor, target in TARGETS.items():
        zig(target, f"{processor}/{name}", *(str(it).replace("{}", processor) for it in arguments))


def bundle(*arguments, status=0):
    command = [UDIF, "bundle", *arguments, "My.app", "--id", "org.example.my", "--force"]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == status, done
    return done.stderr


def libraries(*names):
    return [f"--library={processor}/{name}" for processor in TARGETS for name in names]


def dump(path, processor, *flags):
    """What llvm-objdump shows of one slice, without the line that names the file."""
    return run(LLVM / "llvm-objdump", "--macho", f"--arch={processor}", *flags, path).split("\n", 1)[1]


def run_paths(path, processor):
    return re.findall(r"path (\S+) \(offset", dump(path, processor, "--private-headers"))


def assert_sound(path, name):
    # LIEF frees the slices with the file, so that must outlive the loop.
    universal = lief.MachO.parse(str(path))
    assert universal.size == len(TARGETS)
    for binary in universal:
        is_sound, reason = lief.MachO.check_layout(binary)
        assert is_sound and binary.has_code_signature, reason
    for processor in TARGETS:
        code = [dump(it, processor, "--section=__TEXT,__text") for it in (path, f"{processor}/{name}")]
        assert code[0] == code[1] and "__text" in code[0], code


def joined():
    build("my", *WHOLE, ROOM)
    bundle(*reversed(PROGRAMS))
    program = CONTENTS / "MacOS/my"
    assert run(LLVM / "llvm-lipo", "-archs", program).split() == list(TARGETS)
    assert_sound(program, "my")
    ours = program.read_bytes()
    run(LLVM / "llvm-lipo", "-create", *PROGRAMS, "-output", "my")
    bundle("my")
    assert program.read_bytes() == ours


def library():
    Path("inner.c").write_text('const char *inner(void) { return "Hello"; }')
    Path("outer.c").write_text("const char *inner(void); const char *greeting(void) { return inner(); }")
    build("libinner.dylib", "-shared", "inner.c", "-Wl,-install_name,/opt/{}/libinner.dylib", ROOM)
    build("libouter.dylib", "-shared", "outer.c", "{}/libinner.dylib", "-Wl,-install_name,@rpath/libouter.dylib", ROOM)
    build("my", SOURCES / "greeter.c", "{}/libouter.dylib", ROOM)
    assert "libinner.dylib" in bundle(*PROGRAMS, *libraries("libouter.dylib"), status=1)
    bundle(*PROGRAMS, *libraries("libouter.dylib", "libinner.dylib"))
    program, outer = CONTENTS / "MacOS/my", CONTENTS / "Frameworks/libouter.dylib"
    assert_sound(program, "my")
    assert_sound(outer, "libouter.dylib")
    for processor in TARGETS:
        expected = ["@executable_path/../Frameworks", *run_paths(f"{processor}/my", processor)]
        assert run_paths(program, processor) == expected
        theirs, change = f"{processor}/libouter.dylib", [f"/opt/{processor}/libinner.dylib", "@loader_path/libinner.dylib"]
        run(LLVM / "llvm-install-name-tool", "-change", *change, theirs)
        used = [dump(it, processor, "--dylibs-used") for it in (outer, theirs)]
        assert used[0] == used[1] and change[1] in used[0], used


def tight():
    name = "lib" + "g" * 200 + ".dylib"
    build(name, "-shared", SOURCES / "greeting.c", "-Wl,-install_name,g.dylib", ROOM)
    build("my", SOURCES / "greeter.c", "{}/" + name, "-Wl,-headerpad,0x10")
    assert ROOM in bundle(*PROGRAMS, *libraries(name), status=2)
    assert not CONTENTS.exists()
    build("my", SOURCES / "greeter.c", "{}/" + name, ROOM)
    bundle(*PROGRAMS, *libraries(name))
    assert_sound(CONTENTS / "MacOS/my", "my")


def foreign():
    # With no C library, Zig has little to compile first.
    Path("bare.zig").write_text("pub fn main() void {}")
    for target, system in [("aarch64-linux", "Linux"), ("x86_64-windows", "Windows")]:
        run(sys.executable, "-m", "ziglang", "build-exe", "bare.zig", "-target", target, "-OReleaseSmall", f"-femit-bin={system}")
        assert f"{system}: it is a program for {system}" in bundle(system, status=2)


def info():
    build("my", *WHOLE, ROOM)
    given = {
        "CFBundleDisplayName": "<Müller & Söhne> ]]> 🍏",
        "CFBundleURLTypes": [{"CFBundleURLSchemes": ["my"]}],
        "Data": b"\0\xff",
        "Numbers": [-1, 2**40, 0.5, True],
    }
    Path("more").write_bytes(plistlib.dumps(given, fmt=plistlib.FMT_BINARY))
    bundle(*PROGRAMS, "--plist", "more", "--app-version", "v1.2.3-rc1")
    expected = given | {
        "CFBundleExecutable": "my",
        "CFBundleIdentifier": "org.example.my",
        "CFBundleName": "My",
        "CFBundlePackageType": "APPL",
        "CFBundleShortVersionString": "1.2.3",
        "LSMinimumSystemVersion": "10.15",
        "LSMinimumSystemVersionByArchitecture": {"arm64": "12.0"},
    }
    found = plistlib.loads((CONTENTS / "Info.plist").read_bytes())
    assert {key: found.get(key) for key in expected} == expected, found


def icon():
    def sizes_of(picture):
        picture.save("icon.png")
        warnings = bundle(SOURCES / "aarch64/greeter", "--icon", "icon.png")
        name = plistlib.loads((CONTENTS / "Info.plist").read_bytes())["CFBundleIconFile"]
        with open(CONTENTS / "Resources" / name, "rb") as file:
            family = IcnsImagePlugin.IcnsFile(file)
            return warnings, {size: family.getimage(size).convert("RGBA") for size in family.itersizes()}

    colour = (250, 120, 10, 255)
    picture = Image.new("RGBA", (1024, 1024))
    picture.paste(colour, (0, 0, 500, 1024))
    warnings, sizes = sizes_of(picture)
    assert "icon.png" not in warnings, warnings
    assert set(sizes) == {(side, side, scale) for side in (16, 32, 128, 256, 512) for scale in (1, 2)}
    for (side, _, scale), image in sizes.items():
        assert image.size == (side * scale, side * scale)
        row = [image.getpixel((x, image.height - 1)) for x in range(image.width)]
        assert row[0] == colour and row[-1][3] == 0, row
        # The black of the clear pixels must not darken the edge.
        assert all(red > 240 for red, _, _, alpha in row if alpha > 32), row

    warnings, sizes = sizes_of(Image.new("RGBA", (128, 64), colour))
    assert "not square" in warnings and "small" in warnings, warnings
    assert max(image.width for image in sizes.values()) == 128
    assert sizes[128, 128, 1].getchannel("A").getbbox() == (0, 32, 128, 96)


globals()[CASE]()
