#!/bin/sh
# The init of a User-Mode Linux kernel: loads SCTP, runs $FOLDER/job, and powers off.
export PATH=/usr/sbin:/usr/bin:/sbin:/bin
mount -t proc proc /proc
mount -t tmpfs tmpfs "$FOLDER/root"
mkdir "$FOLDER/root/lib"
ln -s /usr/lib/uml/modules "$FOLDER/root/lib/modules"
modprobe -d "$FOLDER/root" sctp
# Without this, listen fails for want of a hash.
echo none >/proc/sys/net/sctp/cookie_hmac_alg
ip link set lo up
TMPDIR=$FOLDER/root sh "$FOLDER/job" >"$FOLDER/output" 2>&1
sync
echo o >/proc/sysrq-trigger
sleep 60
