#!/bin/busybox sh
# The guest's only process. Each line of /volumes is a device. It mounts each in turn, and writes
# what it finds to the disk /dev/vda, which is much faster than a serial port.
/bin/busybox --install -s /bin
export PATH=/bin
mkdir -p /dev /mnt
mount -t devtmpfs none /dev
for module in /modules/*; do insmod "$module"; done

while read -r device; do
    echo "== $device"
    dmesg -c > /dev/null
    if mount -t hfsplus -o ro "/dev/$device" /mnt; then
        (cd /mnt && sh /list.sh) || echo "listing failed"
        umount /mnt
    fi
    dmesg | grep hfsplus
done < /volumes > /report 2>&1
echo "== end" >> /report

dd if=/report of=/dev/vda bs=64k conv=sync,fsync
poweroff -f
