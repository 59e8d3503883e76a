#!/usr/bin/env bash
# Builds the image with no Docker engine and no registry, and runs jobs/demo.toml in it as the pods would:
# user 10001, a read-only root, no capabilities, and an empty /tmp. Needs root and Debian's buildah, and a base:
#   debootstrap --variant=minbase --include=python3,python3-venv,ca-certificates bookworm BASE
#   deploy/try-image.sh BASE
set -euo pipefail
top="$(cd "$(dirname "$0")/.." && pwd)"
if [ "$1" = inside ]; then
  root=$2
  ip link set lo up
  mount --bind "$root" "$root"
  mount -o remount,bind,ro "$root"
  mount -t proc proc "$root/proc"
  mount --rbind /dev "$root/dev"
  mount -t tmpfs tmpfs "$root/dev/shm"
  mount -t tmpfs -o mode=1777 tmpfs "$root/tmp"
  install -d -o 10001 "$root/tmp/jobs"
  cp "$top/jobs/demo.toml" "$root/tmp/jobs"
  mapfile -t variables < "$3"
  exec chroot "$root" setpriv --reuid 10001 --regid 10001 --clear-groups --no-new-privs --bounding-set -all \
    env -i -C /tmp HOME=/tmp "${variables[@]}" sh -ec \
    'id -u; if touch /opt/venv/x; then exit 1; fi; graphon-dask doctor --store s.zarr; graphon-dask run jobs/demo.toml
    echo "Kernels that had to be compiled:"; if find /tmp/numba -name "*.nbc" | grep .; then exit 1; fi'
fi
work="$(mktemp -d)"
trap 'rm -rf "$work"' EXIT
buildah=(buildah --root "$work/images" --runroot "$work/run" --storage-driver vfs)
base="$("${buildah[@]}" from scratch)"
"${buildah[@]}" add --quiet "$base" "$1" /
"${buildah[@]}" config --env PATH=/usr/sbin:/usr/bin:/sbin:/bin "$base"
"${buildah[@]}" commit --quiet --rm "$base" base
"${buildah[@]}" build --isolation chroot --pull-never --build-arg BASE=localhost/base \
  -f "$top/deploy/Dockerfile" -t graphon-dask "$top"
"${buildah[@]}" inspect --type image --format '{{range .OCIv1.Config.Env}}{{println .}}{{end}}' graphon-dask \
  | grep . > "$work/variables"
root="$("${buildah[@]}" mount "$("${buildah[@]}" from --pull-never graphon-dask)")"
unshare --mount --net --pid --fork --kill-child bash "$0" inside "$root" "$work/variables"
