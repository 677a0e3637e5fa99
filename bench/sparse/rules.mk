# The multifrontal solver against UMFPACK, on a 3D Stokes matrix.

.PHONY: bench-sparse

$(BUILD)/obj/bench/sparse/%.o: bench/sparse/%.c | $(AFTER_SETUP)
	$(call compile,$(PUBLIC_FLAGS) -fopenmp $(SUITESPARSE_CFLAGS))
$(BUILD)/bench/sparse/stokes: $(BUILD)/obj/bench/sparse/stokes.o $(STATIC)
	$(call link,$^ $(LIBRARY_LIBS))

bench: bench-sparse
bench-sparse: $(BUILD)/bench/sparse/stokes
	$(Q)$<
