#!/bin/sh
# `make validate`'s runner on a project of its own, whose tests pass, miss, die and skip.
set -eu
root=$PWD
work=$(mktemp -d "${TMPDIR:-/tmp}/continuum-validation-XXXXXX")
trap 'rm -rf "$work"' EXIT
cd "$work"
mkdir -p tests/mock build/tests/mock

cat > tests/mock/cases.c <<'END'
#include "support/reference.h"
VALIDATION(flow, agrees) {
  for (int k = 0; k < 3; k++)
    compare_near(k == 1 ? 2.25 : 2.0, 2.0, 0.5, "exact", "repeated");
  compare_share(1.0005, 1.0, 1e-3, "A, \"B\"", "|u| in %dD", 2);
  compare_missed(3.0, 2.0, 0.1, "The source errs.", "C", "disputed");
}
VALIDATION(flow, lacks_data) {
  skip();
}
VALIDATION(porous, strays) {
  compare_near(2.6, 2.0, 0.5, "exact", "far");
  compare_near(2.0, 2.0, 0.5, "exact", "far");
  compare_share(-1.01, -1.0, 1e-3, "exact", "share");
  compare_near(1e-300, 0.0, 0.0, "exact", "not zero");
  compare_within(NAN, 0.0, INFINITY, "exact", "no number");
  compare_about(1.6, 2.0, 1.7, 2.1, "theory", "band");
  compare_missed(2.0, 2.0, 0.1, "Stale.", "C", "met after all");
  compare_missed(NAN, 2.0, 0.1, "Stale.", "C", "missed by no number");
}
VALIDATION(chute, dies) {
  compare_near(1.0, 1.0, 0.5, "exact", "before");
  abort();
}
VALIDATION(stencil, is_not_listed) {
}
int main(void) {
  const struct CMUnitTest tests[] = {cmocka_unit_test(agrees), cmocka_unit_test(lacks_data),
                                     cmocka_unit_test(strays), cmocka_unit_test(dies)};
  return cmocka_run_group_tests(tests, NULL, NULL);
}
END
${CC:-cc} -I"$root/include" -I"$root/tests" tests/mock/cases.c "$root/tests/support/reference.c" \
  -lcmocka -lm -o build/tests/mock/cases

# expect STATUS SUBJECT WORDS...: the words are in what it prints or writes.
expect() {
  status=0
  rm -rf build/validate
  BUILD=build "$root/tests/validation/run" "$2" > printed 2>&1 || status=$?
  cat build/validate/table.* >> printed 2> /dev/null || true
  [ $status -eq "$1" ] || { cat printed; echo "$2: status $status"; exit 1; }
  shift 2
  for words; do
    grep -qF -- "$words" printed || { cat printed; echo "missing: $words"; exit 1; }
  done
}

expect 0 flow '4 rows: 2 pass, 1 differ for a stated reason, 1 skipped, 0 fail.' \
  '| repeated, worst of 3 | exact | 2 | 2.25 | 0.25 | 0.5 | pass |' '| \|u\| in 2D |' \
  '"|u| in 2D","A, ""B""","1","1.0005","0.05%","0.1%","pass"' '| differs (1) |' '1. The source errs.'
expect 1 porous '7 rows: 0 pass, 0 differ for a stated reason, 0 skipped, 7 fail.' \
  '| far, worst of 2 | exact | 2 | 2.6 |'
expect 1 chute '2 rows: 1 pass' '1 fail.' '| dies |'
expect 1 stencil '| is not listed |'
expect 1 bdf2 'No test gave a row'
expect 2 floow 'no subject "floow"'

# Without the runner, a comparison is an assertion.
VALIDATE_TEST=agrees build/tests/mock/cases > printed 2>&1
if VALIDATE_TEST=strays build/tests/mock/cases > printed 2>&1; then exit 1; fi
grep -qF 'far is 2.6, against 2 (exact) with the tolerance 0.5' printed
echo 'the runner tells passes, misses, deaths and skips apart'
