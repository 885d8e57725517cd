# The longest come first, so that the others run beside them.
PROGRAM_TESTS = \
	tests/programs/test_suite.py \
	tests/programs/test_switch_flow.py \
	tests/programs/test_check.py \
	tests/programs/test_replay.py \
	tests/programs/test_mailbox.py \
	tests/programs/test_load.py \
	tests/programs/test_corpus.py \
	tests/programs/test_endurance.py \
	tests/programs/test_expect_h248.py \
	tests/programs/test_controller_cases.py \
	tests/programs/test_association.py \
	tests/programs/test_chat_endurance.py \
	tests/programs/test_chats.py \
	tests/programs/test_codec_inputs.py \
	tests/programs/test_command_line.py \
	tests/programs/test_controller_operation.py \
	tests/programs/test_decode.py \
	tests/programs/test_expect_msrp.py \
	tests/programs/test_expect_rtp.py \
	tests/programs/test_gateway.py \
	tests/programs/test_media.py \
	tests/programs/test_mistakes.py \
	tests/programs/test_model.py \
	tests/programs/test_multiplex.py \
	tests/programs/test_operation.py \
	tests/programs/test_pager.py \
	tests/programs/test_reading.py \
	tests/programs/test_reading_tls.py \
	tests/programs/test_registrar.py \
	tests/programs/test_replay_addresses.py \
	tests/programs/test_replay_calls.py \
	tests/programs/test_replay_choices.py \
	tests/programs/test_replay_events.py \
	tests/programs/test_replay_media.py \
	tests/programs/test_reports.py \
	tests/programs/test_run.py \
	tests/programs/test_script.py \
	tests/programs/test_sip_stack.py \
	tests/programs/test_soak.py \
	tests/programs/test_store.py \
	tests/programs/test_waiting.py \
	tests/programs/test_switch.py \
	tests/programs/test_switch_connections.py

MANUAL_TESTS = \
	tests/programs/test_examples.py \
	tests/programs/test_manual.py \
	tests/programs/test_verdicts.py

INTEROP_TESTS = \
	tests/interop/test_sessions.py \
	tests/interop/test_codec.py \
	tests/interop/test_msrp_peers.py \
	tests/interop/test_captures.py \
	tests/interop/test_gateway_peers.py \
	tests/interop/test_h223.py \
	tests/interop/test_sctp.py \
	tests/interop/test_sieve.py \
	tests/interop/test_sipp_chats.py \
	tests/interop/test_sipp_services.py \
	tests/interop/test_tester.py \
	tests/interop/test_video_call.py

TEST_SUPPORT = \
	tests/bench/check.py \
	tests/bench/codec.py \
	tests/bench/gateway.py \
	tests/bench/otp_codec.escript \
	tests/bench/soak.py \
	tests/fuzz/capture_seeds.py \
	tests/fuzz/case_seeds.py \
	tests/fuzz/core_seeds.py \
	tests/fuzz/media_seeds.py \
	tests/fuzz/sieve_seeds.py \
	tests/fuzz/sip_seeds.py \
	tests/interop/otp_controller.escript \
	tests/interop/otp_fixed_gateway.escript \
	tests/interop/otp_mgc.hrl \
	tests/interop/otp_samples.escript \
	tests/interop/otp_session.escript \
	tests/interop/otp_video.escript \
	tests/interop/sctp_kernel.sh \
	tests/interop/sipp/chat-callee.xml \
	tests/interop/sipp/chat-caller.xml \
	tests/interop/sipp/chat-ims-bye.xml \
	tests/interop/sipp/chat-ims.xml \
	tests/interop/sipp/message-answer.xml \
	tests/interop/sipp/message-held.xml \
	tests/interop/sipp/message-refused.xml \
	tests/interop/sipp/message-send.xml \
	tests/interop/sipp/mwi-deflected.xml \
	tests/interop/sipp/mwi-expiry.xml \
	tests/interop/sipp/mwi-fetch.xml \
	tests/interop/sipp/mwi-ims.xml \
	tests/interop/sipp/mwi-refused.xml \
	tests/interop/sipp/mwi-subscribe.xml \
	tests/interop/sipp/register.xml \
	tests/programs/accounts-1.sql \
	tests/programs/baseline-1.json \
	tests/programs/store-1.sql \
	tests/support/__init__.py \
	tests/support/ber.py \
	tests/support/call.py \
	tests/support/chat.py \
	tests/support/controller.py \
	tests/support/damage.py \
	tests/support/faults.py \
	tests/support/h223.py \
	tests/support/h248.py \
	tests/support/kamailio.py \
	tests/support/lab.py \
	tests/support/load.py \
	tests/support/meddler.py \
	tests/support/manual.py \
	tests/support/msrp.py \
	tests/support/namespace.py \
	tests/support/otp.py \
	tests/support/pcap.py \
	tests/support/programs.py \
	tests/support/recorded_tls.py \
	tests/support/rtp.py \
	tests/support/scripts.py \
	tests/support/session.py \
	tests/support/sieve.py \
	tests/support/sip.py \
	tests/support/sipp.py \
	tests/support/soak.py \
	tests/support/story.py \
	tests/support/text.py \
	tests/support/text_gateway.py \
	tests/support/tls.py \
	tests/support/wireshark.py

EXTRA_DIST += $(PROGRAM_TESTS) $(MANUAL_TESTS) $(INTEROP_TESTS) $(TEST_SUPPORT) tests/verdicts pcaps/plant pcaps/record

TEST_EXTENSIONS = .py

if TESTS_ENABLED
check_PROGRAMS = tests/unit/unit tests/bench/codec
tests_bench_codec_SOURCES = tests/bench/codec.c
tests_bench_codec_LDADD = $(CODEC_LIBS)
tests_bench_codec_DEPENDENCIES = $(CODEC_LIBS)

check_PROGRAMS += tests/bench/udp_echo
tests_bench_udp_echo_SOURCES = tests/bench/udp_echo.c
tests_bench_udp_echo_LDADD = $(NET_LIBS)
tests_bench_udp_echo_DEPENDENCIES = $(NET_LIBS)

check_PROGRAMS += tests/interop/sieve_driver
tests_interop_sieve_driver_SOURCES = tests/interop/sieve_driver.c
tests_interop_sieve_driver_LDADD = gateway/libgateway.a $(CODEC_LIBS)
tests_interop_sieve_driver_DEPENDENCIES = $(tests_interop_sieve_driver_LDADD)

check_PROGRAMS += tests/interop/h223_driver
tests_interop_h223_driver_SOURCES = tests/interop/h223_driver.c
tests_interop_h223_driver_LDADD = $(CODEC_LIBS)
tests_interop_h223_driver_DEPENDENCIES = $(CODEC_LIBS)

bench: all
	@$(MAKE) $(AM_MAKEFLAGS) tests/bench/codec tests/bench/udp_echo
	@$(AM_TESTS_ENVIRONMENT) $(PYTHON) -B $(srcdir)/tests/bench/codec.py
	@$(AM_TESTS_ENVIRONMENT) $(PYTHON) -B $(srcdir)/tests/bench/check.py
	@$(AM_TESTS_ENVIRONMENT) $(PYTHON) -B $(srcdir)/tests/bench/gateway.py

verdicts: all
	@$(AM_TESTS_ENVIRONMENT) H248LAB_COMPILE='$(COMPILE)' H248LAB_LINK='$(LDFLAGS) $(h248_gateway_LDADD) $(LIBS)' \
		$(PYTHON) -B -m verdicts.score $(ONLY)

steady: all
	@$(AM_TESTS_ENVIRONMENT) $(PYTHON) -B -m verdicts.steady

coverage: all
	@$(AM_TESTS_ENVIRONMENT) $(PYTHON) -B -m verdicts.coverage >coverage.md && mv coverage.md $(srcdir)/docs/

soak: all
	@$(AM_TESTS_ENVIRONMENT) $(PYTHON) -B $(srcdir)/tests/bench/soak.py

tests_unit_unit_SOURCES = \
	tests/unit/generator.c \
	tests/unit/generator.h \
	tests/unit/main.c \
	tests/unit/reference.c \
	tests/unit/reference.h \
	tests/unit/test_ber.c \
	tests/unit/test_capture.c \
	tests/unit/test_core.c \
	tests/unit/test_findings.c \
	tests/unit/test_h223.c \
	tests/unit/test_h223_table.c \
	tests/unit/test_layout.c \
	tests/unit/test_msrp.c \
	tests/unit/test_registry.c \
	tests/unit/test_round_trips.c \
	tests/unit/test_rtp.c \
	tests/unit/test_rules.c \
	tests/unit/test_sieve.c \
	tests/unit/test_sip_bench.c \
	tests/unit/test_sip_bench.h \
	tests/unit/test_sip_dialogs.c \
	tests/unit/test_sip_syntax.c \
	tests/unit/test_sip_transactions.c \
	tests/unit/test_sockets.c \
	tests/unit/test_switch_timers.c \
	tests/unit/test_tables.c \
	tests/unit/test_text.c \
	tests/unit/test_transactor.c \
	tests/unit/test_util.c \
	tests/unit/test_values.c \
	tests/unit/text.c \
	tests/unit/text.h \
	tests/unit/transcript.c \
	tests/unit/transcript.h \
	tests/unit/unit.c \
	tests/unit/unit.h
tests_unit_unit_CPPFLAGS = $(AM_CPPFLAGS) -DSOURCE_FOLDER='"$(abs_srcdir)"'
tests_unit_unit_DEPENDENCIES = conformance/librules.a controller/libcontroller.a gateway/libgateway.a $(NET_LIBS)
tests_unit_unit_LDADD = $(tests_unit_unit_DEPENDENCIES) $(OSIP_LIBS) $(CUNIT_LIBS)

CODE_TESTS = tests/unit/unit $(PROGRAM_TESTS)
TESTS = $(INTEROP_TESTS) $(CODE_TESTS) $(MANUAL_TESTS)
PY_LOG_COMPILER = $(PYTHON) -B
AM_TESTS_ENVIRONMENT = export H248LAB_BIN='$(abs_builddir)' PYTHONPATH='$(abs_srcdir)/tests';
else
check-local:
	@echo "The tests need a build without --disable-tests." >&2; exit 1
endif

# These need clang; scripts/fuzz builds and runs them.
FUZZERS = \
	tests/fuzz/ber \
	tests/fuzz/capture \
	tests/fuzz/core \
	tests/fuzz/cpim \
	tests/fuzz/h223 \
	tests/fuzz/hex \
	tests/fuzz/msrp \
	tests/fuzz/rtcp \
	tests/fuzz/sdp \
	tests/fuzz/sieve \
	tests/fuzz/sip \
	tests/fuzz/table \
	tests/fuzz/text \
	tests/fuzz/uri
FUZZ_COMMON = tests/fuzz/fuzz.c tests/fuzz/fuzz.h
EXTRA_PROGRAMS = $(FUZZERS)
CLEANFILES += $(FUZZERS)
EXTRA_DIST += tests/fuzz/seeds.txt

tests_fuzz_ber_SOURCES = tests/fuzz/ber.c $(FUZZ_COMMON)
tests_fuzz_ber_LDADD = $(CODEC_LIBS)
tests_fuzz_ber_LDFLAGS = -fsanitize=fuzzer
tests_fuzz_capture_SOURCES = tests/fuzz/capture.c $(FUZZ_COMMON)
tests_fuzz_capture_LDADD = $(CODEC_LIBS)
tests_fuzz_capture_LDFLAGS = -fsanitize=fuzzer
tests_fuzz_core_SOURCES = tests/fuzz/core.c tests/fuzz/switch.c $(FUZZ_COMMON)
tests_fuzz_core_LDADD = gateway/libgateway.a $(NET_LIBS)
tests_fuzz_core_LDFLAGS = -fsanitize=fuzzer
tests_fuzz_hex_SOURCES = tests/fuzz/hex.c codec/cli/hex.c codec/cli/split.c $(FUZZ_COMMON)
tests_fuzz_hex_LDADD = $(CODEC_LIBS)
tests_fuzz_hex_LDFLAGS = -fsanitize=fuzzer
tests_fuzz_table_SOURCES = tests/fuzz/table.c $(FUZZ_COMMON)
tests_fuzz_table_LDADD = $(CODEC_LIBS)
tests_fuzz_table_LDFLAGS = -fsanitize=fuzzer
tests_fuzz_text_SOURCES = tests/fuzz/text.c $(FUZZ_COMMON)
tests_fuzz_text_LDADD = $(CODEC_LIBS)
tests_fuzz_text_LDFLAGS = -fsanitize=fuzzer
tests_fuzz_cpim_SOURCES = tests/fuzz/cpim.c $(FUZZ_COMMON)
tests_fuzz_cpim_LDADD = $(CODEC_LIBS)
tests_fuzz_cpim_LDFLAGS = -fsanitize=fuzzer
tests_fuzz_msrp_SOURCES = tests/fuzz/msrp.c $(FUZZ_COMMON)
tests_fuzz_msrp_LDADD = conformance/librules.a $(CODEC_LIBS)
tests_fuzz_msrp_LDFLAGS = -fsanitize=fuzzer
tests_fuzz_sdp_SOURCES = tests/fuzz/sdp.c tests/fuzz/switch.c $(FUZZ_COMMON)
tests_fuzz_sdp_LDADD = conformance/librules.a gateway/libgateway.a $(NET_LIBS)
tests_fuzz_sdp_LDFLAGS = -fsanitize=fuzzer
tests_fuzz_sieve_SOURCES = tests/fuzz/sieve.c $(FUZZ_COMMON)
tests_fuzz_sieve_LDADD = gateway/libgateway.a $(CODEC_LIBS)
tests_fuzz_sieve_LDFLAGS = -fsanitize=fuzzer
tests_fuzz_sip_SOURCES = tests/fuzz/sip.c $(FUZZ_COMMON)
tests_fuzz_sip_DEPENDENCIES = controller/libcontroller.a $(CODEC_LIBS)
tests_fuzz_sip_LDADD = $(tests_fuzz_sip_DEPENDENCIES) $(OSIP_LIBS)
tests_fuzz_sip_LDFLAGS = -fsanitize=fuzzer
tests_fuzz_h223_SOURCES = tests/fuzz/h223.c $(FUZZ_COMMON)
tests_fuzz_h223_LDADD = $(CODEC_LIBS)
tests_fuzz_h223_LDFLAGS = -fsanitize=fuzzer
tests_fuzz_rtcp_SOURCES = tests/fuzz/rtcp.c $(FUZZ_COMMON)
tests_fuzz_rtcp_LDADD = $(CODEC_LIBS)
tests_fuzz_rtcp_LDFLAGS = -fsanitize=fuzzer
tests_fuzz_uri_SOURCES = tests/fuzz/uri.c $(FUZZ_COMMON)
tests_fuzz_uri_LDADD = $(CODEC_LIBS)
tests_fuzz_uri_LDFLAGS = -fsanitize=fuzzer

.PHONY: bench coverage fuzzers soak steady verdicts
fuzzers: $(BUILT_SOURCES)
	@$(MAKE) $(AM_MAKEFLAGS) $(FUZZERS)
