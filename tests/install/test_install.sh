#!/bin/sh
# Installs into a scratch folder, and uses that copy as a user would. Run from the project's root.
# With NO_SKIPS set, as in CI, a check that lacks its tool fails.
# shellcheck disable=SC2046,SC2086
set -u

build=${BUILD:-build}
cc="${CC:-cc} ${CFLAGS:-} ${LDFLAGS:-}"
project=$PWD
headers=$(find include/continuum -name '*.h' ! -name petsc.h)
scratch=$(mktemp -d "${TMPDIR:-/tmp}/continuum-XXXXXX") || exit 1
trap 'rm -rf "$scratch"' EXIT
prefix=$scratch/opt
libdir=$prefix/lib64
stage=$scratch/stage
cp tests/install/app.* tests/install/host.c tests/install/CMakeLists.txt "$scratch"
export PKG_CONFIG_PATH="$libdir/pkgconfig"
unset LD_LIBRARY_PATH PKG_CONFIG_SYSROOT_DIR

# The caller's variables still arrive, through the environment; its job server does not.
project_make() {
  MAKEFLAGS='' ${MAKE:-make} --no-print-directory BUILD="$build" "$@"
}

staged_install() {
  project_make install prefix="$prefix" libdir="$libdir" DESTDIR="$stage"
  [ ! -e "$prefix" ]
  cp -R "$stage$prefix" "$prefix"
  [ "$(pkg-config --variable=libdir continuum)" = "$libdir" ]
  ! grep "$stage" "$libdir/pkgconfig/continuum.pc"
}

run_app() {
  [ "$("$1")" = "$(pkg-config --modversion continuum) 1.000000 2.000000 1.000000" ]
}

# Ends a check as skipped unless these commands exist.
needs() {
  for tool in "$@"; do
    command -v "$tool" > /dev/null || { echo "there is no $tool" > "$scratch/reason"; exit 77; }
  done
}

# The arguments are a compiler and its flags.
link_both_ways() {
  cd "$scratch"
  "$@" app.c $(pkg-config --cflags --libs continuum) -o shared
  readelf -d shared | grep 'NEEDED.*\[libcontinuum\.so\.0\]'
  run_app ./shared
  "$@" app.c -o static \
    $(pkg-config --static --cflags --libs continuum | sed 's/-lcontinuum/-l:libcontinuum.a/')
  run_app ./static
  ! readelf -d static | grep 'NEEDED.*libcontinuum'
}

c_with_gcc() {
  needs gcc
  link_both_ways gcc ${CFLAGS:-} ${LDFLAGS:-}
}

c_with_clang() {
  needs clang
  link_both_ways clang
}

# The other languages' programs print exp(-2), and the message for a θ of 0.25.
run_decay() {
  "$@" | grep -x '0\.1353 bdf2: .*, got 0\.25'
}

cxx_with() {
  needs "$1"
  cd "$scratch"
  "$1" -std=c++11 -Wall -Wextra -Werror app.cpp $(pkg-config --cflags --libs continuum) -o cxx
  run_decay ./cxx
}

cxx_with_gcc() {
  cxx_with g++
}

cxx_with_clang() {
  cxx_with clang++
}

fortran() {
  needs gfortran
  cd "$scratch"
  gfortran -std=f2008 -Wall -Werror app.f90 $(pkg-config --libs continuum) -o fortran
  run_decay ./fortran
}

python_ctypes() {
  needs python3
  cd "$scratch"
  run_decay python3 app.py "$(pkg-config --variable=libdir continuum)/libcontinuum.so.0"
}

cmake_project() {
  needs cmake
  cd "$scratch"
  # Not every system has CMake look in lib64.
  cmake -S . -B cmake -DCMAKE_PREFIX_PATH="$libdir/cmake"
  MAKEFLAGS='' cmake --build cmake
  run_app cmake/by_package
  run_app cmake/by_pkg_config
}

host_alone() {
  cd "$scratch"
  $cc host.c -pthread $(pkg-config --cflags --libs continuum) -o host
  mkdir alone
  [ "$(LC_ALL=C ./host alone)" = '0.5, random numbers kept, handler kept' ]
  grep -x '1 1 2.5' alone/out.mtx
}

host_with_threads() {
  cd "$scratch"
  mkdir first second
  [ "$(LC_ALL=C ./host first second)" = '0.5, random numbers kept, handler kept' ]
  diff -r alone first
  diff -r alone second
}

host_with_decimal_commas() {
  needs localedef
  cd "$scratch"
  mkdir locales comma
  if ! localedef -i de_DE -f ISO-8859-1 locales/comma; then
    echo "there is no German locale to compile" > reason
    exit 77
  fi
  [ "$(LOCPATH=$scratch/locales LC_ALL=comma ./host comma)" = '0,5, random numbers kept, handler kept' ]
  diff -r alone comma
}

installed_examples() {
  cd "$scratch"
  for example in "$prefix"/share/continuum/examples/*.c; do
    ${CC:-cc} -Wall -Werror -fsyntax-only $(pkg-config --cflags continuum) "$example"
  done
  $cc "$prefix/share/continuum/examples/convection.c" $(pkg-config --cflags --libs continuum) -o readme
  output=$(./readme)
  grep -F "# $output" "$project/README.md"
}

# Also from an installation that was moved, and through a link.
installed_samples() {
  mkdir "$scratch/elsewhere"
  cd "$scratch/elsewhere"
  "$prefix/bin/continuum-multimat" run multimat-charge.ini --cells 10 2>&1 |
    grep -F "sample $(realpath "$prefix")/share/continuum/cases/multimat-charge.ini"
  ln -s "$stage$prefix/bin/continuum-porous" porous
  ./porous --help | grep 'porous-footing.ini'
  ./porous run porous-footing.ini --cells 4x4 --json | grep '"status": "ok"'
  ./porous run porous-embankment.ini 2>&1 | grep 'gmsh -3 .*embankment.geo.* -o porous-embankment.msh$'
  echo 'no-such-key = 1' > porous-footing.ini
  ./porous run porous-footing.ini 2>&1 | grep no-such-key
}

installed_drivers() {
  for main in $(find drivers -name main.c); do
    name=continuum-$(basename "$(dirname "$main")")
    [ "$("$prefix/bin/$name" --version)" = "$name $(pkg-config --modversion continuum)" ]
  done
}

# The arguments are a compiler and its flags.
compile_each_header() {
  for header in $headers; do
    printf '#include <%s>\n' "${header#include/}" |
      "$@" -Wall -Wextra -Wpedantic -Werror -fsyntax-only $(pkg-config --cflags continuum) -
  done
}

headers_as_c() {
  compile_each_header ${CC:-cc} -std=c11 -x c
}

headers_as_cxx() {
  needs c++
  compile_each_header c++ -std=c++11 -x c++
}

one_header_has_all() {
  for header in $headers; do
    [ "$header" = include/continuum/continuum.h ] ||
      grep "^#include <${header#include/}>" include/continuum/continuum.h
  done
}

exported_symbols() {
  cat $headers | grep -v '^#' | tr '\n' ' ' | grep -o 'CTM_API [^(;]*(' |
    sed 's/.*[ *]\([a-z0-9_]*\)($/\1/' | sort > "$scratch/declared"
  nm -D --defined-only "$libdir/libcontinuum.so" |
    awk '$2 != "A" { sub(/@.*/, "", $3); print $3 }' | sort > "$scratch/exported"
  [ -s "$scratch/declared" ]
  diff "$scratch/declared" "$scratch/exported"
}

# The library neither ends the process, nor prints, nor sets the host's locale.
imported_symbols() {
  nm -D --undefined-only "$libdir/libcontinuum.so" | awk '{ sub(/@.*/, "", $2); print $2 }' > "$scratch/imported"
  grep -x calloc "$scratch/imported"
  ! grep -xE '_*(exit|Exit|quick_exit|abort|assert.*|raise|kill|errx?|v?printf(_chk)?|puts|putchar|perror|stdout|stderr|setlocale|s?rand|strtok)' "$scratch/imported"
}

# The library that is built is the one that tests/install/continuum.abi describes.
binary_interface() {
  needs abidw abidiff
  scripts/abi check "$libdir/libcontinuum.so" 2> "$scratch/reason"
}

tarball() {
  [ -e .git ] || { echo "this is no checkout" > "$scratch/reason"; exit 77; }
  needs git
  build=$scratch/dist
  tar -xzf "$(project_make -s dist)" -C "$scratch"
  cd "$scratch/libcontinuum-$(pkg-config --modversion continuum)"
  find . -type f | sed 's|^\./||' | sort > ../packed
  git -C "$project" ls-files | sort | diff - ../packed
  project_make -n demo test install
}

# A static link must not take names that the host may use.
archive_symbols() {
  nm -g --defined-only "$libdir/libcontinuum.a" | awk 'NF == 3 { print $3 }' > "$scratch/global"
  [ -s "$scratch/global" ]
  ! grep -v '^ctm_\|^[._]' "$scratch/global"
}

# Each command is the same under two settings of CFLAGS, but for them.
user_cflags() {
  build=$scratch/dry
  project_make -n V=1 CFLAGS=-DMINE all | grep -e ' -o ' > "$scratch/mine"
  project_make -n V=1 CFLAGS='-O3 -g' all | grep -e ' -o ' | sed 's/-O3 -g/-DMINE/' |
    diff - "$scratch/mine"
  grep -e '-c lib/core/context.c' "$scratch/mine" > "$scratch/command"
  for flag in -DMINE -std=c11 -fPIC -fopenmp -fvisibility=hidden -Iinclude; do
    grep -e " $flag " "$scratch/command"
  done
  ! grep -v -e -DMINE "$scratch/mine"
}

uninstall() {
  [ -n "$(find "$stage" -type f)" ]
  project_make uninstall prefix="$prefix" libdir="$libdir" DESTDIR="$stage"
  ! find "$stage" ! -type d -o -name continuum | grep .
}

passed=0
failed=0
skipped=0
for check in staged_install c_with_gcc c_with_clang cxx_with_gcc cxx_with_clang fortran python_ctypes \
  cmake_project host_alone host_with_threads host_with_decimal_commas installed_examples \
  installed_drivers installed_samples headers_as_c headers_as_cxx one_header_has_all \
  exported_symbols imported_symbols archive_symbols binary_interface tarball user_cflags uninstall; do
  # Not in a condition, where the shell would ignore -e.
  (set -ex; $check) > "$scratch/log" 2>&1
  result=$?
  if [ $result -eq 0 ]; then
    passed=$((passed + 1))
  elif [ $result -eq 77 ] && [ -z "${NO_SKIPS:-}" ]; then
    echo "skipped $check: $(cat "$scratch/reason")"
    skipped=$((skipped + 1))
  else
    echo "FAILED $check"
    tail -n 30 "$scratch/log"
    failed=$((failed + 1))
  fi
done
echo "install: $passed passed, $failed failed, $skipped skipped"
[ $failed -eq 0 ]
