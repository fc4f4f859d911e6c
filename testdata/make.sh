#!/usr/bin/env bash
# Makes the disks in this folder again, with tools that share no code with udif.
# Needs Debian's gdisk, dosfstools and mtools.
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
