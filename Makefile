# Every target installs what it needs and this machine lacks, and says so first.

export PG_CONFIG ?= pg_config
# Cargo features of the extension, such as gpu.
export FEATURES
export DESTDIR

.PHONY: build setup install uninstall demo demo-psql demo-stop test test-matrix lint notices bench package clean
.NOTPARALLEL:

build: setup
	@scripts/build.sh

setup:
	@scripts/setup.sh

# Under sudo it installs what `make` has built, since root may have no Rust.
install: $(if $(and $(SUDO_USER),$(wildcard .build/pg*/koios.so)),,build)
	@scripts/install.sh

uninstall:
	@scripts/uninstall.sh

demo: build
	@scripts/demo.sh

demo-psql:
	@scripts/demo.sh psql

demo-stop:
	@scripts/demo.sh stop

# ONLY=name runs the tests whose names hold that word.
test: build
	@scripts/test.sh all $(ONLY)

# The SQL tests on other PostgreSQL versions, with pgvector.
VERSIONS ?= 15 16 17 18
test-matrix: setup
	@scripts/matrix.sh $(VERSIONS)

lint: setup
	@scripts/lint.sh

# Writes licenses/NOTICE, which `make lint` checks.
notices: setup
	@scripts/notices.sh

# ONLY="search joins" runs those parts.
bench: build
	@scripts/bench.sh $(ONLY)

package: build
	@scripts/package.sh

clean:
	@scripts/clean.sh
