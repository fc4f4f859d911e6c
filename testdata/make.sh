#!/usr/bin/env bash
# Makes the disks and pictures in this folder again, with tools that share no code with udif.
# Needs Debian's gdisk, dosfstools, mtools, librsvg2-bin, openssl and python3.
set -euo pipefail
cd "$(dirname "$0")"
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
export SOURCE_DATE_EPOCH=1700000000 TZ=UTC

mkfs.vfat --invariant -n SAMPLE -C "$work/volume" 216 >/dev/null
cp ../LICENSE-APACHE "$work/LICENSE.TXT"
touch -d "@$SOURCE_DATE_EPOCH" "$work/LICENSE.TXT"
mcopy -m -i "$work/volume" "$work/LICENSE.TXT" ::

rm -f sample.img
truncate -s 256K sample.img
sgdisk -a 8 -U 11111111-1111-4111-8111-111111111111 -n 1:40:471 -t 1:0700 -c 1:sample \
    -u 1:22222222-2222-4222-8222-222222222222 sample.img >/dev/null
dd if="$work/volume" of=sample.img seek=40 conv=notrunc status=none

rsvg-convert >"$work/icon.png" <<'SVG'
<svg xmlns="http://www.w3.org/2000/svg" width="256" height="256" viewBox="0 0 100 100">
<rect x="9" y="9" width="82" height="82" rx="19" fill="#f2994a"/>
<g fill="#fff"><circle cx="36" cy="41" r="5"/><circle cx="64" cy="41" r="5"/></g>
<path d="M31 58q19 20 38 0" fill="none" stroke="#fff" stroke-width="6" stroke-linecap="round"/></svg>
SVG
python3 - "$work/icon.png" >Hello.app/Contents/Resources/Hello.icns <<'PYTHON'
import sys
element = lambda kind, data: kind + (len(data) + 8).to_bytes(4, "big") + data
sys.stdout.buffer.write(element(b"icns", element(b"ic08", open(sys.argv[1], "rb").read())))
PYTHON
cat >"$work/background.svg" <<'SVG'
<svg xmlns="http://www.w3.org/2000/svg" width="540" height="280"><rect width="540" height="280" fill="#f4f1ea"/>
<path d="M230 125h76m-22-22l22 22-22 22" fill="none" stroke="#a39c8c" stroke-width="7"
stroke-linecap="round" stroke-linejoin="round"/></svg>
SVG
rsvg-convert "$work/background.svg" >background.png
rsvg-convert --zoom 2 "$work/background.svg" >background@2x.png

python3 make_encrypted.py
