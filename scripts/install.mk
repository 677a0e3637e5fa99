# make install | uninstall   with prefix, bindir, libdir, includedir, datadir and DESTDIR
# make dist                  the source tarball, in build/
# make distcheck             builds, installs and runs the demo from the tarball and from a clone

.PHONY: install uninstall dist distcheck always

prefix ?= /usr/local
exec_prefix ?= $(prefix)
bindir ?= $(exec_prefix)/bin
libdir ?= $(exec_prefix)/lib
includedir ?= $(prefix)/include
pkgconfigdir ?= $(libdir)/pkgconfig
datadir ?= $(prefix)/share
cmakedir ?= $(libdir)/cmake/continuum

# The .pc file carries a run path unless the loader searches libdir anyway.
comma := ,
RPATH ?= $(if $(filter /lib /lib64 /lib/% /usr/lib /usr/lib64 /usr/lib/%,$(libdir)),, \
           -Wl$(comma)-rpath$(comma)$${libdir})

# To another compiler, -fopenmp would mean another run time than the one that GCC's code calls.
PRIVATE_LIBS = $(if $(findstring clang,$(shell $(CC) --version)),$(LIBRARY_LIBS),$(LIBRARY_LIBS:-fopenmp=-lgomp))

# Takes the library's name without "lib", and what a static link needs.
define install_library
	$(Q)install -d '$(DESTDIR)$(libdir)' '$(DESTDIR)$(pkgconfigdir)'
	$(Q)install -m 644 $(BUILD)/lib/lib$(1).a '$(DESTDIR)$(libdir)'
	$(Q)install -m 755 $(BUILD)/lib/lib$(1).so.$(VERSION) '$(DESTDIR)$(libdir)'
	$(Q)cd '$(DESTDIR)$(libdir)' && $(call name_shared,lib$(1))
	$(Q)sed -e 's|@prefix@|$(prefix)|' -e 's|@libdir@|$(libdir)|' \
	  -e 's|@includedir@|$(includedir)|' -e 's|@version@|$(VERSION)|' \
	  -e 's|@rpath@|$(strip $(RPATH))|' -e 's|@private@|$(2)|' \
	  pkgconfig/$(1).pc.in > '$(DESTDIR)$(pkgconfigdir)/$(1).pc'
	$(Q)chmod 644 '$(DESTDIR)$(pkgconfigdir)/$(1).pc'
endef

# Installed drivers find their samples along this path. It is the same under any prefix, so only
# another layout makes `make install` compile anything.
FROM_BINDIR = $(shell realpath -ms --relative-to='$(bindir)' '$(datadir)/continuum/cases')
$(BUILD)/obj/samples.path: always
	$(Q)mkdir -p $(@D) && echo '$(FROM_BINDIR)' | cmp -s - $@ || echo '$(FROM_BINDIR)' > $@
$(BUILD)/obj/drivers/common/samples.o: drivers/common/samples.c $(BUILD)/obj/samples.path | $(AFTER_SETUP)
	$(call compile,$(DRIVER_FLAGS) -DDRIVER_SAMPLES='"$(FROM_BINDIR)"')

HEADERS := $(wildcard include/continuum/*.h)
EXAMPLE_SOURCES := $(wildcard drivers/examples/*.c)
CMAKE_FILES := continuum-config.cmake continuum-config-version.cmake

# Both take files and the folder that they go to.
put = install -d '$(DESTDIR)$(2)' && install -m 644 $(1) '$(DESTDIR)$(2)'
take = rm -f $(foreach file,$(notdir $(1)),'$(DESTDIR)$(2)/$(file)')

install: $(STATIC) $(SHARED) $(DRIVERS)
	$(call install_library,continuum,$(PRIVATE_LIBS))
	$(Q)install -d '$(DESTDIR)$(bindir)' '$(DESTDIR)$(cmakedir)'
	$(Q)install -m 755 $(DRIVERS) '$(DESTDIR)$(bindir)'
	$(Q)$(call put,$(filter-out %/petsc.h,$(HEADERS)),$(includedir)/continuum)
	$(Q)$(call put,$(SAMPLES),$(datadir)/continuum/cases)
	$(Q)$(call put,$(EXAMPLE_SOURCES),$(datadir)/continuum/examples)
	$(Q)for file in $(CMAKE_FILES); do \
	  sed -e 's|@libdir@|$(libdir)|' -e 's|@includedir@|$(includedir)|' -e 's|@version@|$(VERSION)|' \
	    pkgconfig/$$file.in > '$(DESTDIR)$(cmakedir)'/$$file && \
	  chmod 644 '$(DESTDIR)$(cmakedir)'/$$file || exit 1; done

# The build for many ranks goes too.
uninstall:
	$(Q)$(call take,$(DRIVERS) $(PETSC_DRIVERS),$(bindir))
	$(Q)$(call take,continuum.pc continuum-petsc.pc,$(pkgconfigdir))
	$(Q)$(call take,$(foreach end,a so so.$(ABI) so.$(VERSION),libcontinuum.$(end) libcontinuum-petsc.$(end)),$(libdir))
	$(Q)$(call take,$(HEADERS),$(includedir)/continuum)
	$(Q)$(call take,$(SAMPLES),$(datadir)/continuum/cases)
	$(Q)$(call take,$(EXAMPLE_SOURCES),$(datadir)/continuum/examples)
	$(Q)$(call take,$(CMAKE_FILES),$(cmakedir))
	$(Q)for folder in '$(includedir)/continuum' '$(cmakedir)' \
	  '$(datadir)/continuum/cases' '$(datadir)/continuum/examples' '$(datadir)/continuum'; do \
	  rmdir '$(DESTDIR)'"$$folder" 2>/dev/null || true; done

# A checkout gives the files that git tracks. An unpacked tarball gives all but its build.
DIST := libcontinuum-$(VERSION)
dist:
	$(Q)mkdir -p $(BUILD)
	$(Q)if [ -e .git ]; then git ls-files; else find . -path './$(BUILD)' -prune -o -path ./build -prune \
	  -o -name __pycache__ -prune -o -type f -printf '%P\n'; fi > $(BUILD)/$(DIST).files
	$(Q)LC_ALL=C sort $(BUILD)/$(DIST).files | tar -czf $(BUILD)/$(DIST).tar.gz --owner=0 --group=0 \
	  --numeric-owner --transform 's|^|$(DIST)/|' --files-from -
	@echo $(BUILD)/$(DIST).tar.gz

distcheck: dist
	$(Q)tests/install/check_dist.sh $(BUILD)/$(DIST).tar.gz
