# make test-allocations   fails every allocation of each driver and example in turn
# The programs are linked once more, with the faults of hooks.c, in build/faulty.

.PHONY: test-allocations

FAULTY_DRIVERS := $(DRIVER_NAMES:%=$(BUILD)/faulty/continuum-%)
FAULTY_EXAMPLES := $(EXAMPLES:$(BUILD)/examples/%=$(BUILD)/faulty/example-%)
FAULT_HOOKS := $(call objects,tests/faults/hooks.c) $(STATIC)
FAULT_LIBS := $(foreach name,calloc free fopen fsync rename remove exit,-Wl,--wrap=$(name)) $(LIBRARY_LIBS)

$(BUILD)/faulty/continuum-%: $$(call objects,$$(wildcard drivers/$$*/*.c)) $(COMMON_OBJECTS) $(FAULT_HOOKS)
	$(call link,$^ $(FAULT_LIBS) $(DRIVER_LIBS))

# An example's own arrays stand for the user's, and do not fail.
$(BUILD)/obj/drivers/examples/%.spared.o: $(BUILD)/obj/drivers/examples/%.o
	$(Q)objcopy --redefine-sym calloc=__real_calloc $< $@

$(BUILD)/faulty/example-%: $(BUILD)/obj/drivers/examples/%.spared.o $(FAULT_HOOKS)
	$(call link,$^ $(FAULT_LIBS))

$(filter $(BUILD)/tests/faults/%,$(TESTS)): | $(FAULTY_DRIVERS)

REPEATS ?= 1000000000
test-allocations: $(BUILD)/tests/faults/test_allocations $(FAULTY_EXAMPLES)
	$(Q)REPEATS=$(REPEATS) $<
