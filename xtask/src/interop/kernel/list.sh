# Describes every item under the working folder, but the `.DS_Store` that a layout adds.
# The same busybox runs this on the host and in the guest.
set -e
find . -mindepth 1 ! -name .DS_Store -exec stat -c '%A %N' {} +
find . -type f ! -name .DS_Store -exec stat -c '%s bytes, %h links, modified %Y: %n' {} +
find . -type f ! -name .DS_Store -exec sha256sum {} +
