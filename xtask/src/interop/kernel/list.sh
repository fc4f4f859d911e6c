# Describes every item under the working folder, but the `.DS_Store` that a layout adds.
# The same busybox runs this on the host and in the guest.
set -e
find . -mindepth 1 ! -type l ! -name .DS_Store -exec stat -c '%A %n' {} +
# A link's mode is always 777 on a Linux host, and 755 in a volume, as on a Mac.
find . -type l -exec stat -c 'link %N' {} +
find . -type f ! -name .DS_Store -exec stat -c '%s bytes, %h links, modified %Y: %n' {} +
find . -type f ! -name .DS_Store -exec sha256sum {} +
