"""Usage: read_with_libfsapfs.py CONTAINER FOLDER [PASSWORD]

Writes the files, folders and links that libfsapfs finds in a raw container's first volume.
"""

import os
import stat
import sys

import pyfsapfs

container = pyfsapfs.container()
container.open(sys.argv[1])
volume = container.get_volume(0)
if len(sys.argv) > 3:
    volume.set_password(sys.argv[3])
    volume.unlock()

waiting = [(volume.get_root_directory(), sys.argv[2])]
while waiting:
    entry, path = waiting.pop()
    if stat.S_ISDIR(entry.file_mode):
        os.mkdir(path)
        waiting += [(child, os.path.join(path, child.name)) for child in entry.sub_file_entries]
    elif stat.S_ISLNK(entry.file_mode):
        os.symlink(entry.symbolic_link_target, path)
    else:
        with open(path, "wb") as file:
            file.write(entry.read() if entry.size else b"")
