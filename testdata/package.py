#!/usr/bin/env python3
"""Makes a flat installer package of a folder, for the tests. It shares no code with udif.

The package has no real Bom, so it is not for installing.
"""
import argparse, base64, bz2, gzip, hashlib, lzma, os, shutil, stat, struct, subprocess, tempfile, zlib
from pathlib import Path

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("folder", type=Path)
parser.add_argument("output", type=Path)
parser.add_argument("--compression", default="gzip", choices=["gzip", "bzip2", "pbzx", "none"])
parser.add_argument("--block", type=int, default=16 << 20, help="the bytes in a block of pbzx")
parser.add_argument("--cpio", default="odc", choices=["odc", "newc", "crc"])
parser.add_argument("--archive", type=Path, help="a file to take in place of the cpio archive")
parser.add_argument("--hash", default="sha1", choices=["sha1", "md5", "sha256"])
parser.add_argument("--scripts", type=Path)
parser.add_argument("--product", action="store_true")
parser.add_argument("--sign", type=Path, help="a PEM file with a 2048-bit RSA key and its certificate")
args = parser.parse_args()


def write_cpio(top, out):
    def member(name, mode, inode, links, data):
        name = os.fsencode(name) + b"\0"
        if args.cpio == "odc":
            fields = (0, inode, mode, 0, 0, links, 0, 10**9, len(name), len(data))
            out.write(b"070707" + (b"%06o" * 7 + b"%011o%06o%011o") % fields + name + data)
            return
        check = sum(data) % 2**32 if args.cpio == "crc" else 0
        fields = (inode, mode, 0, 0, links, 10**9, len(data), 0, 0, 0, 0, len(name), check)
        for part in (b"070702" if args.cpio == "crc" else b"070701") + b"%08X" * 13 % fields + name, data:
            out.write(part + bytes(-len(part) % 4))

    paths = [top, *sorted(top.rglob("*"))]
    last_names = {path.lstat().st_ino: (number, path) for number, path in enumerate(paths, 1)}
    for path in paths:
        info, data = path.lstat(), b""
        number, last_name = last_names[info.st_ino]
        if stat.S_ISLNK(info.st_mode):
            data = os.fsencode(os.readlink(path))
        elif stat.S_ISREG(info.st_mode) and (args.cpio == "odc" or path == last_name):
            data = path.read_bytes()
        name = "." if path == top else f"./{path.relative_to(top)}"
        member(name, info.st_mode, number, info.st_nlink, data)
    member("TRAILER!!!", 0, 0, 1, b"")


def packed(top, compression, archive=None):
    plain, out = open(archive, "rb") if archive else tempfile.TemporaryFile(), tempfile.TemporaryFile()
    if not archive:
        write_cpio(top, plain)
    plain.seek(0)
    if compression == "pbzx":
        out.write(b"pbzx" + struct.pack(">Q", args.block))
        while block := plain.read(args.block):
            stored = min(block, lzma.compress(block, check=lzma.CHECK_NONE, preset=0), key=len)
            out.write(struct.pack(">QQ", len(block), len(stored)) + stored)
    elif compression == "none":
        return plain
    else:
        with gzip.GzipFile("", "wb", 6, out, 0) if compression == "gzip" else bz2.open(out, "wb") as encoder:
            shutil.copyfileobj(plain, encoder)
    return out


def openssl(*arguments, data=b""):
    return subprocess.run(["openssl", *arguments], input=data, stdout=subprocess.PIPE, check=True).stdout


RSA_LEN, CMS_LEN = 256, 2048
sum_len = hashlib.new(args.hash).digest_size
heap = tempfile.TemporaryFile()
heap.write(bytes(sum_len + (RSA_LEN + CMS_LEN if args.sign else 0)))
numbers = iter(range(1, 100))


def file(name, content):
    """Text is compressed by xar, and an open file is stored as it is."""
    offset, stored_sum = heap.tell(), hashlib.new(args.hash)
    if isinstance(content, str):
        stored = zlib.compress(content.encode())
        heap.write(stored)
        stored_sum.update(stored)
        size, plain_sum, style = len(content), hashlib.new(args.hash, content.encode()), "x-gzip"
    else:
        content.seek(0)
        while block := content.read(1 << 20):
            heap.write(block)
            stored_sum.update(block)
        size, plain_sum, style = heap.tell() - offset, stored_sum, "octet-stream"
    return f"""<file id="{next(numbers)}"><name>{name}</name><type>file</type><mode>0644</mode>
<mtime>2001-09-09T01:46:40Z</mtime><data><length>{heap.tell() - offset}</length><offset>{offset}</offset>
<size>{size}</size><encoding style="application/{style}"/>
<archived-checksum style="{args.hash}">{stored_sum.hexdigest()}</archived-checksum>
<extracted-checksum style="{args.hash}">{plain_sum.hexdigest()}</extracted-checksum></data></file>"""


info = '<pkg-info identifier="org.example.a&amp;b" version="1.2" install-location="/Applications"/>'
files = file("Bom", "BOMStore") + file("Payload", packed(args.folder, args.compression, args.archive))
files += file("Scripts", packed(args.scripts, "gzip")) if args.scripts else ""
files += file("PackageInfo", info)
if args.product:
    files = f'<file id="100"><name>a&amp;b.pkg</name><type>directory</type><mode>0755</mode>{files}</file>'
    files += file("Distribution", '<installer-gui-script minSpecVersion="2"/>')

signatures = ""
if args.sign:
    certificate = base64.b64encode(openssl("x509", "-in", args.sign, "-outform", "DER")).decode()
    key = f"<KeyInfo><X509Data><X509Certificate>{certificate}</X509Certificate></X509Data></KeyInfo>"
    signatures = f"""<signature style="RSA"><offset>{sum_len}</offset><size>{RSA_LEN}</size>{key}</signature>
<x-signature style="CMS"><offset>{sum_len + RSA_LEN}</offset><size>{CMS_LEN}</size>{key}</x-signature>"""
table = f"""<?xml version="1.0" encoding="UTF-8"?>
<xar><toc><checksum style="{args.hash}"><offset>0</offset><size>{sum_len}</size></checksum>
{signatures}{files}</toc></xar>""".encode()
stored_table = zlib.compress(table)
checksum = hashlib.new(args.hash, stored_table).digest()
heap.seek(0)
heap.write(checksum)
if args.sign:
    heap.write(openssl("dgst", f"-{args.hash}", "-sign", args.sign, data=stored_table))
    heap.write(openssl("cms", "-sign", "-binary", "-outform", "DER", "-signer", args.sign, data=checksum))
heap.seek(0)
with open(args.output, "wb") as out:
    kind = {"sha1": 1, "md5": 2, "sha256": 3}[args.hash]
    out.write(struct.pack(">4sHHQQI", b"xar!", 28, 1, len(stored_table), len(table), kind) + stored_table)
    shutil.copyfileobj(heap, out)
