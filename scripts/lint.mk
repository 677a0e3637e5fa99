# `make lint` runs the checks below, and `make format` applies clang-format.

.PHONY: setup-lint lint-format lint-tidy lint-warnings lint-clang lint-cppcheck

SOURCE_FILES := $(sort $(shell find include lib drivers tests bench -name '*.[ch]' -o -name '*.cpp'))
# A benchmark that needs a peer's headers adds to LINT_PACKAGES and TIDY_FLAGS in its rules.mk.
TIDY_STAMPS := $(patsubst %.c,$(BUILD)/tidy/%.ok,$(filter %.c,$(SOURCE_FILES)))

setup-lint: | $(filter setup,$(MAKECMDGOALS))
	$(Q)scripts/install-packages clang clang-format clang-tidy cppcheck libomp-dev $(LINT_PACKAGES)

lint: lint-format lint-tidy lint-warnings lint-clang lint-cppcheck

format:
	$(Q)clang-format -i $(SOURCE_FILES)

lint-format: | $(AFTER_SETUP)
	$(Q)clang-format --dry-run --Werror $(SOURCE_FILES)

# The states that the analyzer explores in a function. Its own default, 225000, takes twice as long.
TIDY_NODES ?= 75000

lint-tidy: $(TIDY_STAMPS) | $(AFTER_SETUP)
	$(Q)clang-tidy --quiet $(filter %.cpp,$(SOURCE_FILES)) -- -std=c++11 -Iinclude

$(BUILD)/tidy/%.ok: %.c .clang-tidy $(filter %.h,$(SOURCE_FILES)) | $(AFTER_SETUP)
	$(call say,TIDY) mkdir -p $(@D) && \
	  { clang-tidy --quiet $< -- $(TEST_FLAGS) -Ibench $(TIDY_FLAGS) \
	    -Xclang -analyzer-config -Xclang max-nodes=$(TIDY_NODES) > $@.log 2>&1 || \
	    { cat $@.log; false; }; } && touch $@

lint-warnings: | $(AFTER_SETUP)
	$(Q)$(MAKE) --no-print-directory BUILD=$(BUILD)/strict CFLAGS='-O2 -Werror' all petsc

lint-clang: | $(AFTER_SETUP)
	$(Q)$(MAKE) --no-print-directory BUILD=$(BUILD)/clang CC=clang CFLAGS='-O0 -Werror' all

lint-cppcheck: | $(AFTER_SETUP)
	$(Q)cppcheck --quiet --error-exitcode=1 --std=c11 --inline-suppr -D__GNUC__ -D__x86_64__ -UDRIVER_PETSC \
	  --enable=warning,performance,portability -Iinclude -Ilib -Idrivers lib drivers
