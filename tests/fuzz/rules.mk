# make setup-fuzz fuzz                 each parser under libFuzzer for ten minutes; takes -j
# make fuzz-gmsh FUZZ_SECONDS=60       one of them
# The inputs that were found are kept in build/fuzz/work, and a later run goes on from them.

FUZZ_SECONDS ?= 600
FUZZ_CC ?= clang
FUZZED_READERS := tables market gmsh checkpoint formula
FUZZED_DRIVERS := flow multimat polycrystal porous
FUZZ_GOALS := $(addprefix fuzz-,$(FUZZED_READERS) $(FUZZED_DRIVERS))
FUZZ_CFLAGS := -O1 -g -fsanitize=fuzzer-no-link,address,undefined -fno-sanitize-recover=all -Wno-pass-failed
FUZZ_HOT_CFLAGS := -fno-sanitize=fuzzer-no-link,undefined

.PHONY: setup-fuzz fuzz fuzz-build fuzzers $(FUZZ_GOALS)

setup-fuzz: | $(filter setup,$(MAKECMDGOALS))
	$(Q)scripts/install-packages clang libclang-rt-dev libomp-dev

fuzz: $(FUZZ_GOALS)

$(FUZZ_GOALS): fuzz-%: fuzz-build
	$(Q)tests/fuzz/run $(BUILD)/fuzz $* $(FUZZ_SECONDS)

fuzz-build: | $(AFTER_SETUP)
	$(Q)$(MAKE) --no-print-directory BUILD=$(BUILD)/fuzz CC='$(FUZZ_CC)' CFLAGS='$(FUZZ_CFLAGS)' \
	  HOT_CFLAGS='$(FUZZ_HOT_CFLAGS)' fuzzers

fuzzers: $(FUZZ_GOALS:%=$(BUILD)/bin/%) $(BUILD)/tests/fuzz/write_meshes

FUZZ_SHARED = $(call objects,tests/fuzz/harness.c tests/support/stored.c) $(COMMON_OBJECTS)
FUZZ_LIBS = -fsanitize=fuzzer $(LIBRARY_LIBS) $(DRIVER_LIBS)

$(FUZZED_READERS:%=$(BUILD)/bin/fuzz-%): $(BUILD)/bin/fuzz-%: $(BUILD)/obj/tests/fuzz/%.o $(FUZZ_SHARED) $(STATIC)
	$(call link,$^ $(FUZZ_LIBS))

# Where each driver has read all its input.
SOLVERS_flow := solve_as_asked solve_steady solve_in_time trace_diagram
SOLVERS_multimat := advance
SOLVERS_polycrystal := ctm_polycrystal_start
SOLVERS_porous := advance ctm_porous_equilibrate
stand_ins = -Wl,--wrap=prepare_folder \
            $(foreach name,$(1),-Wl,--wrap=$(name),--defsym=__wrap_$(name)=stop_early)

$(BUILD)/lib/confined.a: $(STATIC)
	$(Q)objcopy --redefine-sym fopen=open_here $< $@

$(BUILD)/obj/drivers/%/renamed_main.o: $(BUILD)/obj/drivers/%/main.o
	$(Q)objcopy --redefine-sym main=main_of_driver $< $@

$(FUZZED_DRIVERS:%=$(BUILD)/bin/fuzz-%): $(BUILD)/bin/fuzz-%: $(BUILD)/obj/tests/fuzz/driver.o \
    $$(subst /main.o,/renamed_main.o,$$(call objects,$$(wildcard drivers/$$*/*.c))) $(FUZZ_SHARED) \
    $(BUILD)/lib/confined.a
	$(call link,$^ $(call stand_ins,$(SOLVERS_$*)) $(FUZZ_LIBS))
