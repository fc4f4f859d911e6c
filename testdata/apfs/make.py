"""Usage: make.py UDIF

Makes the APFS fixtures beside this file, by changing a container that the command UDIF writes.
Needs the package `cryptography`. `cargo xtask interop apfs` has other readers judge the results.

sealed.dmg     a sealed volume, in which one file is compressed with LZBITMAP
encrypted.dmg  a volume with the password `secret`, which is its second user's
converted.dmg  the same, with the short keys of a volume that was converted from CoreStorage
"""

import hashlib
import hmac
import os
import subprocess
import sys
import tempfile
from pathlib import Path
from struct import pack, pack_into, unpack_from

from cryptography.hazmat.primitives.ciphers import Cipher, algorithms, modes
from cryptography.hazmat.primitives.keywrap import aes_key_wrap

BLOCK = 4096
# "LZBITMAP" as literals, five more copies of it, and "!".
LZBITMAP = (
    b"ZBM\x09" + bytes([45, 0, 0, 49, 0, 0, 24, 0, 0, 24, 0, 0, 25, 0, 0]) + b"LZBITMAP!"
    + bytes([0xFF, 0x30, 0x1F, 0x04]) + bytes([0, 0x04]) + bytes(15) + bytes([6, 0, 0, 0, 0, 0])
)


def number(data, offset, size=8):
    return int.from_bytes(data[offset : offset + size], "little")


def set_checksum(block):
    modulus, low, high = 0xFFFFFFFF, 0, 0
    for word in unpack_from("<1022I", block, 8):
        low = (low + word) % modulus
        high = (high + low) % modulus
    first = modulus - (low + high) % modulus
    pack_into("<II", block, 0, first, modulus - (low + first) % modulus)


def records_of(node):
    """The key and value of each record of a node, as views that can be changed."""
    keys, end = 56 + number(node, 0x2A, 2), BLOCK - 40 * (node[0x20] & 1)
    for index in range(number(node, 0x24, 4)):
        if node[0x20] & 4:
            (key, value), key_len, value_len = unpack_from("<2H", node, 56 + 4 * index), 16, 16
        else:
            key, key_len, value, value_len = unpack_from("<4H", node, 56 + 8 * index)
        yield node[keys + key :][:key_len], node[end - value :][:value_len]


def make_node(records, flags, level, footer=b""):
    """A node without its object header."""
    table, keys, values = b"", b"", b""
    for key, value in records:
        values = value + values
        entry = [len(keys), len(values)] if flags & 4 else [len(keys), len(key), len(values), len(value)]
        table += pack(f"<{len(entry)}H", *entry)
        keys += key
    table = table.ljust(448, b"\0") if flags & 4 else table
    gap = BLOCK - 56 - len(table + keys + values + footer)
    head = pack("<HHI8H", flags, level, len(records), 0, len(table), len(keys), gap, 0xFFFF, 0, 0xFFFF, 0)
    return bytes(32) + head + table + keys + bytes(gap) + values + footer


class Container:
    def __init__(self, data):
        self.data = bytearray(data)
        self.blocks = [memoryview(self.data)[at:][:BLOCK] for at in range(0, len(data), BLOCK)]
        self.space, self.chunks, self.volume = (self.first_of_type(kind) for kind in (5, 7, 13))
        self.map = self.blocks[number(self.blocks[number(self.volume, 0x80)], 0x30)]
        self.node_blocks = [number(value, 8) for _, value in records_of(self.map)]

    def first_of_type(self, kind):
        return next(block for block in self.blocks if number(block, 24, 2) == kind)

    def allocate(self):
        free = number(self.space, 0x48)
        block = len(self.blocks) - free
        self.blocks[number(self.chunks, 0x40)][block // 8] |= 1 << block % 8
        pack_into("<Q", self.space, 0x48, free - 1)
        pack_into("<I", self.chunks, 0x3C, free - 1)
        return block

    def finish(self):
        for block in (self.blocks[0], self.space, self.chunks, self.volume, self.map):
            set_checksum(block)
        self.blocks[2][:] = self.blocks[0]
        return self.data


def compress(records):
    """Marks the file `packed` as compressed into its resource fork."""
    for key, value in records:
        if key[7] == 0x30 and b"packed\0" in value:
            value = value[:0x44] + pack("<I", 0x20) + value[0x48:]
        yield key, value
        if key.endswith(b"com.apple.ResourceFork\0"):
            yield key[:8] + b"\x12\0com.apple.decmpfs\0", pack("<HH4sIQ", 2, 16, b"fpmc", 14, 49)


def seal(container):
    blocks, (root_block, *leaf_blocks) = container.blocks, container.node_blocks[::-1]
    root_id = number(blocks[container.node_blocks[0]], 8)
    extents, children, kept = [], [], []
    for place, block in enumerate(leaf_blocks[::-1], 1):
        records = [(bytes(key), bytes(value)) for key, value in records_of(blocks[block])]
        extents += [(key[:7] + b"\0" + key[8:], value[:16]) for key, value in records if key[7] == 0x80]
        records = list(compress(record for record in records if record[0][7] != 0x80))
        kept += records
        blocks[block][:] = make_node(records, 0x1A, 0)
        children.append((records[0][0], pack("<Q", place) + hashlib.sha256(blocks[block]).digest()))
    longest = (max(len(record[part]) for record in kept) for part in (0, 1))
    footer = pack("<6I2Q", 0x1C2, BLOCK, 0, 0, *longest, len(kept), len(children) + 1)
    blocks[root_block][:] = make_node(children, 0x19, 1, footer)

    def fixed_tree(block, subtype, records):
        footer = pack("<6I2Q", 0x12, BLOCK, 16, 16, 16, 16, len(records), 1)
        blocks[block][:] = make_node(records, 7, 0, footer)
        pack_into("<QQII", blocks[block], 8, block, 1, 0x40000002, subtype)
        set_checksum(blocks[block])

    extent_block, seal_block, seal_id = container.allocate(), container.allocate(), number(blocks[0], 0x58)
    fixed_tree(extent_block, 0x1F, extents)
    pack_into("<QQ6I", blocks[seal_block], 8, seal_id, 1, 0x1E, 0, 2, 0, 1, 0x80)
    blocks[seal_block][0x80:0xA0] = hashlib.sha256(blocks[root_block]).digest()
    set_checksum(blocks[seal_block])
    places = [(8, block) for block in [root_block, *leaf_blocks[::-1]]] + [(0, seal_block)]
    mappings = [(pack("<QQ", id, 1), pack("<IIQ", flags, BLOCK, block)) for id, (flags, block) in enumerate(places, root_id)]
    fixed_tree(number(container.map, 8), 0x0B, mappings)

    volume = container.volume
    volume[0x38] |= 0x20
    pack_into("<Q", volume, 0x58, number(volume, 0x58) + 2)
    pack_into("<Q", volume, 0x88, root_id)
    pack_into("<H", volume, 0x3C4, 1)
    pack_into("<QQI", volume, 0x400, seal_id, extent_block, 0x40000002)
    pack_into("<Q", blocks[0], 0x58, seal_id + 1)


def encrypt_block(block, key, tweak_block):
    for sector in range(8):
        tweak = (8 * tweak_block + sector).to_bytes(16, "little")
        part = block[512 * sector :][:512]
        # OpenSSL's XTS refuses a key with equal halves, which is what keybags use.
        data, tweaks = (Cipher(algorithms.AES(half), modes.ECB()).encryptor() for half in (key[:16], key[16:]))
        mask = number(tweaks.update(tweak), 0, 16)
        for at in range(0, 512, 16):
            masked = (number(part, at, 16) ^ mask).to_bytes(16, "little")
            part[at : at + 16] = (number(data.update(masked), 0, 16) ^ mask).to_bytes(16, "little")
            mask = (mask << 1) ^ (1 << 128 | 0x87 if mask >> 127 else 0)


def der(tag, content):
    return bytes([tag, 0x81, len(content)] if len(content) > 127 else [tag, len(content)]) + content


def wrapped_key(uuid, key, wrapping_key, more=b""):
    flags = pack("<Q", 2 if len(key) == 16 else 0)
    wrapped = aes_key_wrap(wrapping_key[: len(key)], key).ljust(40, b"\0")
    body = der(0xA3, der(0x80, b"\0") + der(0x81, uuid) + der(0x82, flags) + der(0x83, wrapped) + more)
    mac = hmac.digest(hashlib.sha256(bytes.fromhex("011620171505") + b"HMACsalt").digest(), body, "sha256")
    return der(0x30, der(0x80, b"\0") + der(0x81, mac) + der(0x82, b"HMACsalt") + body)


def write_keybag(container, kind, uuid, entries):
    place = container.allocate()
    block, body = container.blocks[place], b""
    for owner, tag, data in entries:
        body += owner + pack("<HHI", tag, len(data), 0) + data
        body += bytes(-len(body) % 16)
    pack_into(f"<QQ4sIHHI8x{len(body)}s", block, 8, 0, 1, kind, 0, 2, len(entries), 16 + len(body), body)
    set_checksum(block)
    encrypt_block(block, uuid * 2, place)
    return pack("<QQ", place, 1)


def encrypt(container, key_len):
    blocks, volume_uuid = container.blocks, bytes(container.volume[0xF0:0x100])
    volume_key, wrapping_key = (hashlib.sha256(name).digest()[:key_len] for name in (b"one", b"two"))
    key = (volume_key + hashlib.sha256(volume_key + volume_uuid).digest())[:32]
    for block in container.node_blocks:
        node = blocks[block]
        for record_key, value in records_of(node):
            if record_key[7] == 0x80 and number(node, 0x22, 2) == 0:
                # As if the extent had been moved since it was encrypted.
                start = number(value, 8)
                for index in range(number(value, 0) // BLOCK):
                    encrypt_block(blocks[start + index], key, start + 5000 + index)
                value[7] = 1
                pack_into("<Q", value, 16, start + 5000)
        node[27] |= 0x10
        set_checksum(node)
        encrypt_block(node, key, block)
    for _, mapping in records_of(container.map):
        mapping[0] = 4

    users = []
    for user, password in [(b"A" * 16, b"another"), (volume_uuid, b"secret")]:
        derived = hashlib.pbkdf2_hmac("sha256", password, user, 100)
        users.append((user, 3, wrapped_key(user, wrapping_key, derived, der(0x84, b"\x64") + der(0x85, user))))
    place = write_keybag(container, b"scer", volume_uuid, users)
    entries = [(volume_uuid, 3, place), (volume_uuid, 2, wrapped_key(volume_uuid, volume_key, wrapping_key))]
    blocks[0][0x510:0x520] = write_keybag(container, b"syek", bytes(blocks[0][0x48:0x58]), entries)
    blocks[0][0x4F0] = 4
    container.volume[0x108] = 8


def udif(*arguments, **options):
    return subprocess.run([sys.argv[1], "--quiet", *arguments], check=True, stdout=subprocess.PIPE, **options).stdout


with tempfile.TemporaryDirectory() as stage:
    Path(stage, "folder").mkdir()
    Path(stage, "folder/lines").write_text("".join(f"line {line}\n" for line in range(600)))
    Path(stage, "link").symlink_to("folder/lines")
    Path(stage, "packed").touch()
    fork = pack("<II", 8, 8 + len(LZBITMAP)) + LZBITMAP
    Path(stage, "._packed").write_bytes(pack(">II16xH3I", 0x51607, 0x20000, 1, 2, 38, len(fork)) + fork)
    for index in range(20):
        Path(stage, f"empty {index}").touch()
    options = "--filesystem APFS --volume-name Fixture --layout none --format UDRW".split()
    plain = udif("create", stage, "-", *options, env={**os.environ, "SOURCE_DATE_EPOCH": "1700000000"})

changes = {"sealed": seal, "encrypted": lambda c: encrypt(c, 32), "converted": lambda c: encrypt(c, 16)}
for name, change in changes.items():
    container = Container(plain)
    change(container)
    udif("convert", "-", Path(__file__).with_name(f"{name}.dmg"), "--force", input=container.finish())
