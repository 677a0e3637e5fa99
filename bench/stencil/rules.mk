# The stencil solver against hypre's PCG + PFMG, and against the memory bandwidth.

.PHONY: setup-bench setup-bench-stencil bench-stencil

HYPRE_CFLAGS ?= -isystem /usr/include/hypre \
                $(patsubst -I%,-isystem %,$(shell $(PKG_CONFIG) --cflags mpi 2>/dev/null))
HYPRE_LIBS ?= -lHYPRE $(shell $(PKG_CONFIG) --libs mpi 2>/dev/null)
LINT_PACKAGES += libhypre-dev
TIDY_FLAGS += $(HYPRE_CFLAGS)

setup-bench: setup-bench-stencil
setup-bench-stencil: | $(filter setup,$(MAKECMDGOALS))
	$(Q)scripts/install-packages libhypre-dev openmpi-bin

STENCIL_BENCH := $(BUILD)/bench/stencil
STENCIL_BENCH_OBJECTS := $(BUILD)/obj/bench/stencil

$(STENCIL_BENCH_OBJECTS)/%.o: bench/stencil/%.c | $(AFTER_SETUP)
	$(call compile,$(PUBLIC_FLAGS) -Ibench -fopenmp $(HYPRE_CFLAGS))
$(STENCIL_BENCH)/continuum: $(addprefix $(STENCIL_BENCH_OBJECTS)/,continuum.o problem.o) $(STATIC)
	$(call link,$^ $(LIBRARY_LIBS))
$(STENCIL_BENCH)/hypre: $(addprefix $(STENCIL_BENCH_OBJECTS)/,hypre.o problem.o)
	$(call link,$^ $(HYPRE_LIBS) -lm)
$(STENCIL_BENCH)/bandwidth: $(addprefix $(STENCIL_BENCH_OBJECTS)/,bandwidth.o problem.o)
	$(call link,$^ -fopenmp -lm)

bench: bench-stencil
bench-stencil: $(addprefix $(STENCIL_BENCH)/,continuum hypre bandwidth)
	$(Q)bench/stencil/run $(STENCIL_BENCH)
