#!/bin/sh
# Install Gazebo Classic 11 in a Debian bullseye chroot, the last Debian release that has it.
# Usage: make_chroot.sh FOLDER      (as root; a finished chroot is left as it is)
# DEBIAN_MIRROR replaces debootstrap's default mirror.
set -eu

root=${1:?usage: make_chroot.sh FOLDER}
finished="$root/.gazebo-installed"
[ -e "$finished" ] && exit 0

if [ "$(id -u)" != 0 ]; then
    echo "A chroot needs root. Run: sudo make test-gazebo" >&2
    exit 1
fi
if ! command -v debootstrap >/dev/null; then
    echo "debootstrap is missing. Run: sudo apt-get install debootstrap" >&2
    exit 1
fi

echo "Installing Gazebo Classic in $root (about 1 GB)"
if [ ! -x "$root/usr/bin/apt-get" ] || [ -d "$root/debootstrap" ]; then
    mkdir -p "$root"
    debootstrap --variant=minbase bullseye "$root" ${DEBIAN_MIRROR:+"$DEBIAN_MIRROR"}
fi
chroot "$root" apt-get update
DEBIAN_FRONTEND=noninteractive chroot "$root" \
    apt-get install --yes --no-install-recommends gazebo gazebo-plugin-base
chroot "$root" apt-get clean
touch "$finished"
