"""Usage: read_with_libmodi.py IMAGE

Prints the SHA-256 of the disk that libmodi reads.
"""

import hashlib
import sys

import pymodi

image = pymodi.handle()
image.open(sys.argv[1])
digest, size = hashlib.sha256(), image.get_media_size()
for offset in range(0, size, 1 << 20):
    digest.update(image.read_buffer(min(1 << 20, size - offset)))
print(digest.hexdigest())
