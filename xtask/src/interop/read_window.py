"""Usage: read_window.py .DS_Store

Prints, as JSON, what the packages ds_store and mac_alias read in it.
"""

import json
import sys

import ds_store
import mac_alias


def describe(value):
    if isinstance(value, dict):
        return {key: describe(item) for key, item in value.items()}
    if isinstance(value, (bytes, bytearray)) and len(value) > 150:
        alias = mac_alias.Alias.from_bytes(bytes(value))
        volume, target = alias.volume, alias.target
        return {
            "volume": volume.name,
            "volume_date": int(volume.creation_date.timestamp()),
            "mount_point": volume.posix_path,
            "path": target.posix_path,
            "id": target.cnid,
            "folder_id": target.folder_cnid,
            "date": int(target.creation_date.timestamp()),
        }
    return value if isinstance(value, (bool, int, float, str, tuple)) else None


records = {}
with ds_store.DSStore.open(sys.argv[1], "r") as store:
    for record in store:
        code = record.code.decode()
        if code in ("bwsp", "icvp", "lsvp", "vSrn", "Iloc"):
            # Looking each up again proves that the tree is in order.
            assert list(store.find(record.filename, record.code)), record.filename
            records.setdefault(record.filename, {})[code] = describe(record.value)
json.dump(records, sys.stdout)
