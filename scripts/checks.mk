# make test-sanitized   the test programs under the address and undefined-behaviour sanitizers
# make coverage         the share of lib/'s lines that the tests run, those on ranks included
# make test-manual      runs the commands that the README and docs/ print
# make abi              stores the binary interface, after it has grown

.PHONY: test-programs test-sanitized setup-coverage coverage test-manual abi

SANITIZE := -O1 -g1 -fsanitize=address,undefined -fno-sanitize-recover=all
# The innermost loops get the address checks alone, or the tests take several times as long.
# `make test-sanitized SANITIZE_HOT=` gives them all.
SANITIZE_HOT := -O2 -fno-sanitize=undefined -fno-sanitize-address-use-after-scope

test-programs: $(DRIVERS) $(EXAMPLES) $(TESTS)
	$(Q)BUILD='$(BUILD)' scripts/run-tests $(TESTS)

test-sanitized: | $(AFTER_SETUP)
	$(Q)$(MAKE) --no-print-directory BUILD=$(BUILD)/sanitized CFLAGS='$(SANITIZE)' \
	  HOT_CFLAGS='$(SANITIZE_HOT)' test-programs

setup-coverage: | $(filter setup,$(MAKECMDGOALS))
	$(Q)scripts/install-packages gcovr $(PETSC_PACKAGES)

# Threads that share the counters are slow, and lose counts. The slow tests add few lines.
COVERED = OMP_NUM_THREADS=1 SKIP_SLOW=1 $(MAKE) --no-print-directory BUILD=$(BUILD)/coverage CFLAGS='-O1 --coverage'
coverage: | $(AFTER_SETUP)
	$(Q)mkdir -p $(BUILD)/coverage && find $(BUILD)/coverage -name '*.gcda' -delete
	$(Q)+$(COVERED) test-programs
	$(Q)+$(COVERED) test-petsc
	$(Q)gcovr --root . --filter lib/ --gcov-ignore-parse-errors --print-summary --fail-under-line 90 \
	  --output $(BUILD)/coverage/lines.txt $(BUILD)/coverage/obj/lib

test-manual: all petsc
	$(Q)BUILD='$(BUILD)' python3 -B tests/manual/run_commands.py

abi: $(SHARED)
	$(Q)scripts/abi update $<
