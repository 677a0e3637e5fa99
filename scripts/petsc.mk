# make setup-petsc | petsc | test-petsc | install-petsc
#
# libcontinuum-petsc is all of the library and lib/petsc, and continuum-NAME-petsc a driver on it.

.PHONY: setup-petsc petsc test-petsc install-petsc

PETSC_PACKAGES := libpetsc-real-dev libmumps-dev libparpack2-dev openmpi-bin
PETSC_MODULES ?= PETSc mpi-c parpack
PETSC_CFLAGS ?= $(patsubst -I%,-isystem %,$(shell $(PKG_CONFIG) --cflags-only-I $(PETSC_MODULES))) \
                $(addprefix -isystem ,$(wildcard /usr/include/hypre))
PETSC_LIBS ?= $(shell $(PKG_CONFIG) --libs $(PETSC_MODULES)) -ldmumps -lHYPRE
LINT_PACKAGES += $(PETSC_PACKAGES)
TIDY_FLAGS += $(PETSC_CFLAGS)

PETSC_OBJECTS := $(call objects,$(sort $(wildcard lib/petsc/*.c)))
PETSC_STATIC := $(BUILD)/lib/libcontinuum-petsc.a
PETSC_SHARED := $(BUILD)/lib/libcontinuum-petsc.so.$(VERSION)
PETSC_DRIVERS := $(DRIVERS:%=%-petsc)
PETSC_COMMON := $(filter-out %/ranks.o,$(COMMON_OBJECTS)) $(BUILD)/obj/drivers/common/ranks.petsc.o

# tests/petsc/check_*.c run under test-petsc, and start the drivers and host_*.c with mpirun.
PETSC_TESTS := $(patsubst %.c,$(BUILD)/%,$(sort $(wildcard tests/petsc/check_*.c)))
PETSC_HOSTS := $(patsubst %.c,$(BUILD)/%,$(sort $(wildcard tests/petsc/host_*.c)))

setup-petsc: | $(filter setup,$(MAKECMDGOALS))
	$(Q)scripts/install-packages $(PETSC_PACKAGES)

petsc: $(PETSC_STATIC) $(PETSC_SHARED) $(PETSC_DRIVERS)

$(BUILD)/obj/lib/petsc/%.o: lib/petsc/%.c | $(AFTER_SETUP)
	$(call compile,$(LIBRARY_FLAGS) $(PETSC_CFLAGS))
$(BUILD)/obj/tests/petsc/host_%.o: tests/petsc/host_%.c | $(AFTER_SETUP)
	$(call compile,$(TEST_FLAGS) $(PETSC_CFLAGS))
$(BUILD)/obj/drivers/%.petsc.o: drivers/%.c | $(AFTER_SETUP)
	$(call compile,$(DRIVER_FLAGS) -DDRIVER_PETSC)

$(PETSC_STATIC): $(LIBRARY_OBJECTS) $(PETSC_OBJECTS)
	$(archive)

$(PETSC_SHARED): $(LIBRARY_OBJECTS) $(PETSC_OBJECTS) lib/continuum.map
	$(call link_shared,$(PETSC_LIBS) $(LIBRARY_LIBS))

$(PETSC_DRIVERS): $(BUILD)/bin/continuum-%-petsc: $$(call objects,$$(wildcard drivers/$$*/*.c)) \
                  $(PETSC_COMMON) $(PETSC_STATIC) | $(BUILT_SAMPLES)
	$(call link,$^ $(PETSC_LIBS) $(LIBRARY_LIBS) $(DRIVER_LIBS))

$(PETSC_HOSTS): $(BUILD)/%: $(BUILD)/obj/%.o $(PETSC_STATIC)
	$(call link,$^ $(PETSC_LIBS) $(LIBRARY_LIBS))

# One at a time, since each starts several ranks.
test-petsc: petsc $(DRIVERS) $(PETSC_TESTS) $(PETSC_HOSTS)
	$(Q)BUILD='$(BUILD)' CC='$(CC)' JOBS=1 scripts/run-tests $(PETSC_TESTS) \
	  $(wildcard tests/petsc/check_*.sh)

install-petsc: install petsc
	$(call install_library,continuum-petsc,$(PETSC_LIBS) $(PRIVATE_LIBS))
	$(Q)install -m 644 include/continuum/petsc.h '$(DESTDIR)$(includedir)/continuum'
	$(Q)install -m 755 $(PETSC_DRIVERS) '$(DESTDIR)$(bindir)'
