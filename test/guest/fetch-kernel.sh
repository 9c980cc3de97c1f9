#!/usr/bin/env bash
# Takes Debian's kernel and the modules that the test guest needs out of their package. It installs nothing.
set -euo pipefail
here=$(cd "$(dirname "$0")" && pwd)
kept=${MCSTORM_GUEST_KERNEL:-${XDG_CACHE_HOME:-$HOME/.cache}/mcstorm/guest-kernel}
[ ! -f "$kept/vmlinuz" ] || exit 0

work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cd "$work"
package=$(apt-cache depends linux-image-amd64 | awk '/Depends: linux-image-[0-9]/ { print $2; exit }')
apt-get download -qq "$package"
dpkg -x ./*.deb files

mkdir -p "$kept"
# A module that is not there is built in.
while read -r module; do
  find files \( -name "$module.ko" -o -name "$module.ko.xz" \) -exec xz -dcf {} \; >"$kept/$module.ko"
  [ -s "$kept/$module.ko" ] || rm "$kept/$module.ko"
done <"$here/modules.txt"
# Last, because it says that the rest is there.
mv files/boot/vmlinuz-* "$kept/vmlinuz"
