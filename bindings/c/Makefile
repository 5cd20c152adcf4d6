# make install [PREFIX=/usr/local] [LIBDIR=PREFIX/lib] [DESTDIR=]   the header, both libraries and ldpcfile.pc
# make test                                                         needs pkg-config, a C++ compiler and valgrind

PREFIX ?= /usr/local
LIBDIR ?= $(PREFIX)/lib
PROFILE ?= bindings
CARGO_FLAGS ?=
CARGO_TARGET_DIR ?= $(abspath ../../target)
VALGRIND ?= valgrind --quiet --error-exitcode=1 --leak-check=full

version := $(shell sed -n 's/^version = "\(.*\)"/\1/p' Cargo.toml)
cargo_flags := --locked -p ldpcfile-c --profile $(PROFILE) --target-dir $(CARGO_TARGET_DIR) $(CARGO_FLAGS)
built := $(CARGO_TARGET_DIR)/$(patsubst dev,debug,$(PROFILE))

.PHONY: build install test

build:
	cargo build $(cargo_flags)

install: build
	install -d "$(DESTDIR)$(PREFIX)/include" "$(DESTDIR)$(LIBDIR)/pkgconfig"
	install -m 644 include/ldpcfile.h "$(DESTDIR)$(PREFIX)/include"
	install -m 644 $(built)/libldpcfile_c.a "$(DESTDIR)$(LIBDIR)/libldpcfile.a"
	install -m 755 $(built)/libldpcfile_c.so "$(DESTDIR)$(LIBDIR)/libldpcfile.so.0"
	ln -sf libldpcfile.so.0 "$(DESTDIR)$(LIBDIR)/libldpcfile.so"
	sed -e 's|@PREFIX@|$(PREFIX)|' -e 's|@LIBDIR@|$(LIBDIR)|' -e 's|@VERSION@|$(version)|' ldpcfile.pc.in \
		> "$(DESTDIR)$(LIBDIR)/pkgconfig/ldpcfile.pc"

# The programs are built against an installed copy, as a user's would be.
stage := $(built)/c-stage
pkg_config := PKG_CONFIG_PATH=$(stage)/lib/pkgconfig pkg-config
warnings := -pedantic -Wall -Wextra -Werror
shared := $$($(pkg_config) --cflags --libs ldpcfile) -Wl,-rpath,$(stage)/lib -lm
static := $$($(pkg_config) --cflags --libs --static ldpcfile | sed 's/-lldpcfile/-l:libldpcfile.a/')

test:
	$(MAKE) install PREFIX=$(stage) LIBDIR=$(stage)/lib DESTDIR=
	cargo test --locked -p ldpcfile-header --target-dir $(CARGO_TARGET_DIR)
	cargo test $(cargo_flags)
	$(CC) -std=c99 $(warnings) tests/calls.c $(shared) -o $(stage)/calls
	$(CC) -std=c99 $(warnings) examples/link.c $(shared) -o $(stage)/link
	$(CXX) -std=c++11 $(warnings) -x c++ examples/link.c $(static) -o $(stage)/link-static
	$(VALGRIND) $(stage)/calls
	$(VALGRIND) $(stage)/link
	$(stage)/link-static
