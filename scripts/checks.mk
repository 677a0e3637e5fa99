# make test-sanitized   the tests under the address and undefined-behaviour sanitizers
# make coverage         the share of lib/'s lines that the tests run

.PHONY: test-programs test-sanitized

SANITIZE := -O2 -g1 -fsanitize=address,undefined -fno-sanitize-recover=all

test-programs: $(DRIVERS) $(EXAMPLES) $(TESTS)
	$(Q)BUILD='$(BUILD)' scripts/run-tests $(TESTS)

test-sanitized: | $(AFTER_SETUP)
	$(Q)$(MAKE) --no-print-directory BUILD=$(BUILD)/sanitized CFLAGS='$(SANITIZE)' test-programs
