PYTHON_TESTS = \
	tests/programs/test_command_line.py \
	tests/programs/test_decode.py \
	tests/programs/test_gateway.py \
	tests/programs/test_replay.py \
	tests/programs/test_switch.py \
	tests/interop/test_sessions.py

EXTRA_DIST += $(PYTHON_TESTS) pcaps/record \
	tests/support/__init__.py \
	tests/support/ber.py \
	tests/support/h248.py \
	tests/support/msrp.py \
	tests/support/pcap.py \
	tests/support/programs.py \
	tests/support/wireshark.py \
	tests/interop/otp_session.escript

TEST_EXTENSIONS = .py

if TESTS_ENABLED
check_PROGRAMS = tests/unit/unit
tests_unit_unit_SOURCES = \
	tests/unit/main.c \
	tests/unit/reference.c \
	tests/unit/reference.h \
	tests/unit/test_ber.c \
	tests/unit/test_msrp.c \
	tests/unit/test_registry.c \
	tests/unit/test_switch_timers.c \
	tests/unit/test_transactor.c \
	tests/unit/test_util.c \
	tests/unit/test_values.c \
	tests/unit/unit.c \
	tests/unit/unit.h
tests_unit_unit_CPPFLAGS = $(AM_CPPFLAGS) -DSOURCE_FOLDER='"$(abs_srcdir)"'
tests_unit_unit_DEPENDENCIES = gateway/libgateway.a $(NET_LIBS)
tests_unit_unit_LDADD = $(tests_unit_unit_DEPENDENCIES) $(CUNIT_LIBS)

TESTS = tests/unit/unit $(PYTHON_TESTS)
PY_LOG_COMPILER = $(PYTHON) -B
AM_TESTS_ENVIRONMENT = export H248LAB_BIN='$(abs_builddir)' PYTHONPATH='$(abs_srcdir)/tests';
else
check-local:
	@echo "The tests need a build without --disable-tests." >&2; exit 1
endif
