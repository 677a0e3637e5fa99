# The multi-material step: its cost as the grid grows, and against explicit acoustic steps.

.PHONY: bench-multimat

$(BUILD)/obj/bench/multimat/%.o: bench/multimat/%.c | $(AFTER_SETUP)
	$(call compile,$(PUBLIC_FLAGS))
$(BUILD)/bench/multimat/dam: $(BUILD)/obj/bench/multimat/dam.o $(STATIC)
	$(call link,$^ $(LIBRARY_LIBS))

bench: bench-multimat
bench-multimat: $(BUILD)/bench/multimat/dam
	$(Q)$<
