#!/bin/sh
# Builds, installs and runs the demo from the tarball given, and from a clone of this checkout.
set -eu

tarball=$(realpath "$1")
scratch=$(mktemp -d "${TMPDIR:-/tmp}/continuum-XXXXXX")
trap 'rm -rf "$scratch"' EXIT
unset BUILD MAKEFLAGS

try() (
  echo "== $1"
  cd "$scratch/$1"
  prefix=$scratch/prefix-$1
  make -s -j"$(getconf _NPROCESSORS_ONLN)" demo install prefix="$prefix"
  [ -s build/demo/diagram/diagram.csv ]
  cp drivers/examples/convection.c "$scratch/app.c"
  cd "$scratch"
  rm -rf "$1"
  # shellcheck disable=SC2046
  ${CC:-cc} app.c $(PKG_CONFIG_PATH="$prefix/lib/pkgconfig" pkg-config --cflags --libs continuum)
  ./a.out | grep '^Ra = 2585'
  "$prefix/bin/continuum-flow" run flow-paste.ini --quiet
)

tar -xzf "$tarball" -C "$scratch"
try "$(basename "$tarball" .tar.gz)"
if [ -e .git ]; then
  git clone -q "file://$PWD" "$scratch/clone"
  try clone
else
  echo "skipped the clone: this is no checkout"
fi
echo "distcheck: passed"
