noinst_LIBRARIES += gateway/libgateway.a
gateway_libgateway_a_SOURCES = \
	gateway/association/association.c \
	gateway/association/association.h \
	gateway/association/outbox.c \
	gateway/association/outbox.h \
	gateway/config.c \
	gateway/config.h \
	gateway/core/attributes.c \
	gateway/core/audit.c \
	gateway/core/audit_items.c \
	gateway/core/capabilities.c \
	gateway/core/command.c \
	gateway/core/core.c \
	gateway/core/core.h \
	gateway/core/description.c \
	gateway/core/descriptors.c \
	gateway/core/digits.c \
	gateway/core/events.c \
	gateway/core/events_check.c \
	gateway/core/execution.h \
	gateway/core/items.c \
	gateway/core/kept.c \
	gateway/core/kept.h \
	gateway/core/media.c \
	gateway/core/merge.c \
	gateway/core/model.c \
	gateway/core/model.h \
	gateway/core/multiplex.c \
	gateway/core/naming.c \
	gateway/core/occurrence.c \
	gateway/core/package.c \
	gateway/core/package.h \
	gateway/core/parts.h \
	gateway/core/select.c \
	gateway/core/service.c \
	gateway/core/settings.c \
	gateway/core/signals.c \
	gateway/core/statistics.c \
	gateway/core/topology.c \
	gateway/core/traffic.c \
	gateway/media/circuit.c \
	gateway/media/formats.c \
	gateway/media/formats.h \
	gateway/media/leg.c \
	gateway/media/media.c \
	gateway/media/media.h \
	gateway/media/packets.c \
	gateway/media/reports.c \
	gateway/media/rtp_local.c \
	gateway/media/rtp_offer.c \
	gateway/media/rtp_offer.h \
	gateway/media/state.h \
	gateway/offers.c \
	gateway/offers.h \
	gateway/operator/commands.c \
	gateway/operator/commands.h \
	gateway/operator/metrics.c \
	gateway/operator/metrics.h \
	gateway/operator/stored.c \
	gateway/operator/stored.h \
	gateway/packages/al.c \
	gateway/packages/dd.c \
	gateway/packages/delmess.c \
	gateway/packages/g.c \
	gateway/packages/h245tp.c \
	gateway/packages/h324.c \
	gateway/packages/mess.c \
	gateway/packages/messaging.c \
	gateway/packages/messaging.h \
	gateway/packages/mf.c \
	gateway/packages/mn.c \
	gateway/packages/mn.h \
	gateway/packages/monapref.c \
	gateway/packages/msi.c \
	gateway/packages/msrpcs.c \
	gateway/packages/msrpstat.c \
	gateway/packages/nt.c \
	gateway/packages/packages.c \
	gateway/packages/packages.h \
	gateway/packages/recmess.c \
	gateway/packages/root.c \
	gateway/packages/rtcpfb.c \
	gateway/packages/rtp.c \
	gateway/packages/scr.c \
	gateway/packages/sminf.c \
	gateway/packages/supervision.c \
	gateway/refusal.h \
	gateway/server.c \
	gateway/server.h \
	gateway/sieve/address.c \
	gateway/sieve/address.h \
	gateway/sieve/compile.c \
	gateway/sieve/encoded.c \
	gateway/sieve/encoded.h \
	gateway/sieve/lexer.c \
	gateway/sieve/lexer.h \
	gateway/sieve/match.c \
	gateway/sieve/match.h \
	gateway/sieve/parse_command.c \
	gateway/sieve/parse_test.c \
	gateway/sieve/parser.c \
	gateway/sieve/parser.h \
	gateway/sieve/run.c \
	gateway/sieve/sieve.h \
	gateway/sieve/tree.h \
	gateway/sieve/uri.c \
	gateway/sieve/words.c \
	gateway/sieve/words.h \
	gateway/store/committer.c \
	gateway/store/content.c \
	gateway/store/content.h \
	gateway/store/database.c \
	gateway/store/parts.h \
	gateway/store/reader.c \
	gateway/store/source.c \
	gateway/store/source.h \
	gateway/store/spool.c \
	gateway/store/store.c \
	gateway/store/store.h \
	gateway/switch/connection.c \
	gateway/switch/delivery.c \
	gateway/switch/dialler.c \
	gateway/switch/fate.c \
	gateway/switch/holding.c \
	gateway/switch/message.c \
	gateway/switch/message.h \
	gateway/switch/offer.c \
	gateway/switch/offer.h \
	gateway/switch/offer_local.c \
	gateway/switch/passage.c \
	gateway/switch/passage.h \
	gateway/switch/play.c \
	gateway/switch/relay.c \
	gateway/switch/room.c \
	gateway/switch/session.c \
	gateway/switch/state.h \
	gateway/switch/switch.c \
	gateway/switch/switch.h \
	gateway/switch/tickets.c \
	gateway/switch/tickets.h \
	gateway/switch/writer.c

bin_PROGRAMS += h248-gateway
h248_gateway_SOURCES = gateway/main.c
h248_gateway_LDADD = gateway/libgateway.a $(NET_LIBS)
h248_gateway_DEPENDENCIES = $(h248_gateway_LDADD)

bin_PROGRAMS += h248-ctl
h248_ctl_SOURCES = gateway/client/main.c
h248_ctl_LDADD = $(CODEC_LIBS)
h248_ctl_DEPENDENCIES = $(CODEC_LIBS)

unitdir = $(prefix)/lib/systemd/system
nodist_unit_DATA = gateway/h248-gateway.service
dist_pkgdata_DATA = gateway/h248-gateway.conf
CONFIGURATIONS = gateway/h248-gateway.conf
EXTRA_DIST += gateway/h248-gateway.service.in
CLEANFILES += gateway/h248-gateway.service

gateway/h248-gateway.service: gateway/h248-gateway.service.in Makefile
	$(AM_V_GEN)$(MKDIR_P) gateway && sed -e 's|[@]bindir@|$(bindir)|' \
		-e 's|[@]sysconfdir@|$(sysconfdir)|' '$(srcdir)/gateway/h248-gateway.service.in' >$@
