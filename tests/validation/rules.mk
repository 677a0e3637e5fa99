# make validate                          our results beside their references: see docs/validation.md
# make validate SUBJECTS='bdf2 porous'   the same for some of tests/validation/subjects

validations_of = $(shell grep -l '^VALIDATION.$(1)' tests/*/*.c)
VALIDATIONS = $(patsubst %.c,$(BUILD)/%,$(sort $(if $(SUBJECTS), \
                $(foreach subject,$(SUBJECTS),$(call validations_of,$(subject))), \
                $(call validations_of,))))

validate: all $$(VALIDATIONS)
	$(Q)BUILD='$(BUILD)' tests/validation/run $(SUBJECTS)
