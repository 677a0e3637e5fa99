# The polycrystal's default algorithm against R3iCe's fixed points, and its two kinds of factors.

.PHONY: bench-polycrystal

$(BUILD)/obj/bench/polycrystal/%.o: bench/polycrystal/%.c | $(AFTER_SETUP)
	$(call compile,$(PUBLIC_FLAGS))
$(BUILD)/bench/polycrystal/compare: $(BUILD)/obj/bench/polycrystal/compare.o $(STATIC)
	$(call link,$^ $(LIBRARY_LIBS))

bench: bench-polycrystal
bench-polycrystal: $(BUILD)/bench/polycrystal/compare
	$(Q)$< source 4
	$(Q)$< factors 10
