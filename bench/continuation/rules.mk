# Series continuation against Newton pseudo-arclength continuation, on Bratu's problem in 2D.

.PHONY: bench-continuation

$(BUILD)/obj/bench/continuation/%.o: bench/continuation/%.c | $(AFTER_SETUP)
	$(call compile,$(PUBLIC_FLAGS) -Ibench -fopenmp)
$(BUILD)/bench/continuation/bratu: $(call objects,$(wildcard bench/continuation/*.c)) $(STATIC)
	$(call link,$^ $(LIBRARY_LIBS))

bench: bench-continuation
bench-continuation: $(BUILD)/bench/continuation/bratu
	$(Q)$< $(BRATU_SIDE)
