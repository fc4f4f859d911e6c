"""Writes the two kinds of encrypted image of which no Apple-made sample is at hand.

They follow the published layouts, through OpenSSL, and share no code with udif. Each holds the
same four sectors, under the password "secret".
"""

import hashlib
import hmac
import struct
import subprocess

DISK = b"".join(b"sector %d " % number + bytes(503) for number in range(4))
SALT, ROUNDS = b"s" * 20, 1000
AES_KEY, IV_KEY = bytes(range(16)), bytes(range(100, 120))
WRAPPING_KEY = hashlib.pbkdf2_hmac("sha1", b"secret", SALT, ROUNDS, 24)


def encrypt(cipher, key, iv, data, *flags):
    command = ["openssl", "enc", f"-{cipher}", "-K", key.hex(), "-iv", iv.hex(), *flags]
    return subprocess.run(command, input=data, capture_output=True, check=True).stdout


def blocks():
    def block(number):
        iv = hmac.digest(IV_KEY, struct.pack(">I", number), "sha1")[:16]
        return encrypt("aes-128-cbc", AES_KEY, iv, DISK[512 * number :][:512], "-nopad")

    return b"".join(map(block, range(4)))


def version_2_with_aes_wrap():
    iv = b"12345678"
    wrapped = encrypt("aes-192-cbc", WRAPPING_KEY, iv + bytes(8), AES_KEY + IV_KEY + b"CKIE\0")
    header = struct.pack(
        ">8s7I16sIQQI", b"encrcdsa", 2, 16, 5, 0x80000001, 128, 91, 160, b"i" * 16, 512, len(DISK), 1024, 1
    )
    record = struct.pack(
        ">IQI32sI32s5I512s", 103, ROUNDS, 20, SALT, 8, iv, 192, 0x80000001, 7, 6, len(wrapped), wrapped
    )
    return (header + struct.pack(">IQQ", 1, 96, 616) + record).ljust(1024, b"\0") + blocks()


def version_1():
    def slot(key):
        iv = b"abcdefgh"
        inner = iv + encrypt("des-ede3-cbc", WRAPPING_KEY, iv, bytes(4) + key)
        outer = encrypt("des-ede3-cbc", WRAPPING_KEY, bytes.fromhex("4adda22c79e82105"), inner[::-1])
        return struct.pack(">II32xI256s", 0, 8 * len(key), len(outer), outer)

    front = struct.pack(">16s10I32s2I", b"i" * 16, 512, 17, 7, 6, 192, 8, 103, 0, ROUNDS, 20, SALT, 16, 5)
    return blocks() + front + slot(AES_KEY) + slot(IV_KEY) + struct.pack(">560xQI8s", len(DISK), 1, b"cdsaencr")


for name, image in [("encrypted-aes-wrap.dmg", version_2_with_aes_wrap()), ("encrypted-v1.dmg", version_1())]:
    with open(name, "wb") as file:
        file.write(image)
