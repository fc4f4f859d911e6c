"""Usage: fill_exfat.py IMAGE FOLDER. Copies a folder into an exFAT volume, with FATtools.

A folder's files grow in turn, so that the larger ones are fragmented and need the table.
"""

import os
import sys

from FATtools import Volume

STEP = 8192


def copy(source, target):
    growing = []
    for item in sorted(os.scandir(source), key=lambda item: item.name):
        if item.is_dir():
            copy(item.path, target.mkdir(item.name))
        else:
            with open(item.path, "rb") as file:
                growing.append((target.create(item.name), file.read()))
    for offset in range(0, max((len(data) for _, data in growing), default=0), STEP):
        for file, data in growing:
            if offset < len(data):
                file.write(bytearray(data[offset : offset + STEP]))
    for file, _ in growing:
        file.close()


volume = Volume.vopen(sys.argv[1], "r+b")
copy(sys.argv[2], volume)
Volume.vclose(volume)
