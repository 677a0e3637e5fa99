# The BDF2 integrator against SUNDIALS CVODE held to order 2, at equal error.

.PHONY: setup-bench setup-bench-bdf2 bench-bdf2

CVODE_CFLAGS ?=
CVODE_LIBS ?= -lsundials_cvode -lsundials_nvecserial
LINT_PACKAGES += libsundials-dev
TIDY_FLAGS += $(CVODE_CFLAGS)

setup-bench: setup-bench-bdf2
setup-bench-bdf2: | $(filter setup,$(MAKECMDGOALS))
	$(Q)scripts/install-packages libsundials-dev

$(BUILD)/obj/bench/bdf2/%.o: bench/bdf2/%.c | $(AFTER_SETUP)
	$(call compile,$(PUBLIC_FLAGS) -Ibench -Itests $(CVODE_CFLAGS))
$(BUILD)/bench/bdf2/compare: $(call objects,$(wildcard bench/bdf2/*.c)) $(STATIC)
	$(call link,$^ $(LIBRARY_LIBS) $(CVODE_LIBS))

bench: bench-bdf2
bench-bdf2: $(BUILD)/bench/bdf2/compare
	$(Q)$<
