bin_PROGRAMS += h248-conform
h248_conform_SOURCES = \
	conformance/main.c \
	conformance/replay/answers.c \
	conformance/replay/answers.h \
	conformance/replay/compare.c \
	conformance/replay/compare_audit.c \
	conformance/replay/compare_sdp.c \
	conformance/replay/controller.c \
	conformance/replay/expect_msrp.c \
	conformance/replay/local.c \
	conformance/replay/local.h \
	conformance/replay/peers.c \
	conformance/replay/plan.c \
	conformance/replay/plan.h \
	conformance/replay/plan_h248.c \
	conformance/replay/plan_msrp.c \
	conformance/replay/player.c \
	conformance/replay/player.h \
	conformance/replay/playing.h \
	conformance/replay/recording.c \
	conformance/replay/recording.h \
	conformance/replay/replay.c \
	conformance/replay/replay.h \
	conformance/replay/rewrite.c \
	conformance/replay/vouch.c \
	conformance/replay/vouch.h \
	conformance/report/result.c \
	conformance/report/result.h \
	conformance/report/terminal.c \
	conformance/report/terminal.h \
	conformance/target.c \
	conformance/target.h
h248_conform_LDADD = $(NET_LIBS)
h248_conform_DEPENDENCIES = $(h248_conform_LDADD)
