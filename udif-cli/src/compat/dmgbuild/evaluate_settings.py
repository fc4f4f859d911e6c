"""Usage: python3 -c THIS SETTINGS_FILE INITIAL_VARIABLES_AS_JSON

Runs one of dmgbuild's settings files, and prints the settings that it leaves as JSON.
"""

import sys

# With -c, the working folder comes first, where a project's json.py would hide the real one.
if sys.path and sys.path[0] == "":
    sys.path.append(sys.path.pop(0))

import ast
import importlib.util
import json
import os
import plistlib
import traceback
import types
from collections.abc import Iterable, Mapping

FLAGS = dict.fromkeys(
    "show_status_bar show_tab_view show_toolbar show_pathbar show_sidebar show_icon_preview "
    "show_item_info list_calculate_all_sizes".split(),
    False,
)
FLAGS.update(shrink=True, list_use_relative_dates=True)

# A file may read or extend any of these, so each starts with dmgbuild's default.
SETTINGS = dict(
    FLAGS,
    format="ULFO", filesystem="HFS+", compression_level=None, size=None, license=None,
    files=[], symlinks={}, icon_locations={}, hide=[], hide_extensions=[],
    icon=None, badge_icon=None, background=None,
    window_rect=((100, 100), (640, 280)), sidebar_width=180, default_view="icon-view",
    include_icon_view_settings="auto", include_list_view_settings="auto",
    arrange_by=None, grid_offset=(0, 0), grid_spacing=100, scroll_position=(0, 0),
    label_pos="bottom", text_size=16, icon_size=128,
    list_icon_size=16, list_text_size=12, list_scroll_position=(0, 0), list_sort_by="name",
    list_columns=("name", "date-modified", "size", "kind", "date-added"),
    list_column_widths={}, list_column_sort_directions={},
)


def provide_biplist():
    """dmgbuild once installed biplist, so older files use it to read an app's Info.plist."""

    def read(path):
        with open(path, "rb") as file:
            return plistlib.load(file)

    if importlib.util.find_spec("biplist") is None:
        sys.modules["biplist"] = types.ModuleType("biplist")
        sys.modules["biplist"].readPlist = read
    if not hasattr(plistlib, "readPlist"):
        plistlib.readPlist = read


def plain(value):
    """The value in the types that JSON has."""
    if isinstance(value, os.PathLike):
        return os.fsdecode(value)
    if isinstance(value, (bytes, bytearray)):
        try:
            return value.decode()
        except UnicodeDecodeError:
            return value.decode("mac_roman")
    if isinstance(value, Mapping):
        return {plain(key): plain(item) for key, item in value.items()}
    if isinstance(value, Iterable) and not isinstance(value, str):
        return [plain(item) for item in value]
    return value


def mistaken_settings(source, variables, known):
    """Variables such as volume_icon, which nothing reads, but which share a word with a setting."""
    names = [node for node in ast.walk(ast.parse(source)) if isinstance(node, ast.Name)]
    written = {node.id for node in names if isinstance(node.ctx, ast.Store)}
    read = {node.id for node in names if isinstance(node.ctx, ast.Load)}
    words = {word for key in known for word in key.split("_")} - {"name", "use"}
    unread = written.intersection(variables) - read - set(known)
    return sorted(name for name in unread if words.intersection(name.split("_")))


def main(path, initial):
    # Whatever the file or its children print must stay out of the result.
    result = os.fdopen(os.dup(1), "w")
    os.dup2(2, 1)
    provide_biplist()
    variables = dict(SETTINGS, **json.loads(initial))
    try:
        with open(path, "rb") as file:
            source = file.read()
        exec(compile(source, path, "exec"), variables)
    except Exception as error:
        traceback.print_exception(type(error), error, error.__traceback__.tb_next)
        sys.exit(1)
    if variables.get("create_hook") is not None:
        sys.exit("create_hook is not supported: there is no mounted volume for it to change")

    known = [*SETTINGS, "volume_name", "filename"]
    settings = {key: plain(variables.get(key)) for key in known}
    settings["mistaken"] = mistaken_settings(source, variables, known)
    settings["working_folder"] = os.getcwd()
    for key in FLAGS:
        settings[key] = bool(settings[key])
    wanted = settings["include_list_view_settings"]
    settings["include_list_view_settings"] = bool(wanted) and wanted not in ("auto", "no")
    with result:
        json.dump(settings, result)


main(*sys.argv[1:])
