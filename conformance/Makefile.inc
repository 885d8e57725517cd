noinst_LIBRARIES += conformance/librules.a
conformance_librules_a_SOURCES = \
	conformance/rules/answering.c \
	conformance/rules/descriptors.c \
	conformance/rules/descriptors.h \
	conformance/rules/implied.c \
	conformance/rules/implied.h \
	conformance/rules/offers.c \
	conformance/rules/rules.h \
	conformance/rules/sending.c \
	conformance/rules/sighting.h \
	conformance/rules/syntax.c \
	conformance/rules/table.c \
	conformance/rules/watch.c \
	conformance/rules/watch.h

bin_PROGRAMS += h248-conform
h248_conform_SOURCES = \
	conformance/check/association.c \
	conformance/check/association.h \
	conformance/check/baseline.c \
	conformance/check/baseline.h \
	conformance/check/check.c \
	conformance/check/check.h \
	conformance/check/checker.h \
	conformance/check/digest.c \
	conformance/check/digest.h \
	conformance/check/effects.c \
	conformance/check/events.c \
	conformance/check/fate.c \
	conformance/check/fate.h \
	conformance/check/feed.c \
	conformance/check/feed.h \
	conformance/check/findings.c \
	conformance/check/history.c \
	conformance/check/link.h \
	conformance/check/links.c \
	conformance/check/media.c \
	conformance/check/model.c \
	conformance/check/model.h \
	conformance/check/multiplex.c \
	conformance/check/readiness.c \
	conformance/check/reading.c \
	conformance/check/reading.h \
	conformance/check/relay.c \
	conformance/check/relay.h \
	conformance/check/replies.c \
	conformance/check/requests.c \
	conformance/check/requests.h \
	conformance/check/rules.c \
	conformance/check/rules.h \
	conformance/check/statistics.c \
	conformance/check/topology.c \
	conformance/check/transaction.c \
	conformance/check/transaction.h \
	conformance/check/transactions.c \
	conformance/check/transits.c \
	conformance/corpus/corpus.c \
	conformance/corpus/corpus.h \
	conformance/corpus/inputs.c \
	conformance/corpus/inputs.h \
	conformance/load/body.c \
	conformance/load/chats.c \
	conformance/load/drive.c \
	conformance/load/figures.c \
	conformance/load/figures.h \
	conformance/load/gateways.c \
	conformance/load/json.c \
	conformance/load/ledger.c \
	conformance/load/lines.c \
	conformance/load/load.c \
	conformance/load/load.h \
	conformance/load/pace.c \
	conformance/load/page.c \
	conformance/load/plan.c \
	conformance/load/plan.h \
	conformance/load/requests.c \
	conformance/load/state.h \
	conformance/load/text.c \
	conformance/load/trials.c \
	conformance/load/verdict.c \
	conformance/dialects.c \
	conformance/dialects.h \
	conformance/main.c \
	conformance/options.c \
	conformance/options.h \
	conformance/replay/addresses.c \
	conformance/replay/addresses.h \
	conformance/replay/answers.c \
	conformance/replay/answers.h \
	conformance/replay/compare.c \
	conformance/replay/compare_audit.c \
	conformance/replay/compare_sdp.c \
	conformance/replay/compare_stored.c \
	conformance/replay/controller.c \
	conformance/replay/counts.c \
	conformance/replay/cues.c \
	conformance/replay/cues.h \
	conformance/replay/events.c \
	conformance/replay/events.h \
	conformance/replay/expect_msrp.c \
	conformance/replay/far_ends.c \
	conformance/replay/ledger.c \
	conformance/replay/local.c \
	conformance/replay/local.h \
	conformance/replay/locations.c \
	conformance/replay/locations.h \
	conformance/replay/notices.c \
	conformance/replay/parties.c \
	conformance/replay/passages.c \
	conformance/replay/peers.c \
	conformance/replay/plan.c \
	conformance/replay/plan.h \
	conformance/replay/plan_actions.c \
	conformance/replay/plan_calls.c \
	conformance/replay/plan_gaps.c \
	conformance/replay/plan_h248.c \
	conformance/replay/plan_msrp.c \
	conformance/replay/plan_notices.c \
	conformance/replay/player.c \
	conformance/replay/player.h \
	conformance/replay/playing.h \
	conformance/replay/recording.c \
	conformance/replay/recording.h \
	conformance/replay/refusals.c \
	conformance/replay/replay.c \
	conformance/replay/replay.h \
	conformance/replay/rewrite.c \
	conformance/replay/rewrite.h \
	conformance/replay/rewrite_sdp.c \
	conformance/report/html.c \
	conformance/report/html.h \
	conformance/report/json.c \
	conformance/report/json.h \
	conformance/report/junit.c \
	conformance/report/ladder.c \
	conformance/report/ladder.h \
	conformance/report/parcel.c \
	conformance/report/parcel.h \
	conformance/report/report.c \
	conformance/report/report.h \
	conformance/report/result.c \
	conformance/report/result.h \
	conformance/report/rule.c \
	conformance/report/rule.h \
	conformance/report/terminal.c \
	conformance/report/terminal.h \
	conformance/run/bundle.c \
	conformance/run/circuit.c \
	conformance/run/errand.c \
	conformance/run/errand.h \
	conformance/run/expect.c \
	conformance/run/fits.c \
	conformance/run/given.c \
	conformance/run/h248_receive.c \
	conformance/run/h248_send.c \
	conformance/run/known.c \
	conformance/run/known.h \
	conformance/run/misfit.c \
	conformance/run/misfit.h \
	conformance/run/operator.c \
	conformance/run/own_gateway.c \
	conformance/run/own_gateway.h \
	conformance/run/partner.c \
	conformance/run/partner.h \
	conformance/run/peer.c \
	conformance/run/peer_receive.c \
	conformance/run/peer_send.c \
	conformance/run/play.c \
	conformance/run/play.h \
	conformance/run/profile.c \
	conformance/run/profile.h \
	conformance/run/prompt.c \
	conformance/run/rtp_peer.c \
	conformance/run/rtp_peer.h \
	conformance/run/rtp_receive.c \
	conformance/run/rtp_send.c \
	conformance/run/run.c \
	conformance/run/run.h \
	conformance/run/schedule.c \
	conformance/run/schedule.h \
	conformance/run/stage.c \
	conformance/run/stage.h \
	conformance/run/strays.c \
	conformance/run/strays.h \
	conformance/run/suite.c \
	conformance/run/suite.h \
	conformance/run/tidy.c \
	conformance/scribe/block.c \
	conformance/scribe/marks.c \
	conformance/scribe/pattern.c \
	conformance/scribe/scribe.c \
	conformance/scribe/scribe.h \
	conformance/scribe/write_h248.c \
	conformance/scribe/write_msrp.c \
	conformance/scribe/writing.h \
	conformance/script/assign.c \
	conformance/script/assign.h \
	conformance/script/compose.c \
	conformance/script/compose.h \
	conformance/script/load.c \
	conformance/script/load_h248.c \
	conformance/script/load_include.c \
	conformance/script/load_msrp.c \
	conformance/script/load_requires.c \
	conformance/script/load_rtp.c \
	conformance/script/loader.h \
	conformance/script/match.c \
	conformance/script/match.h \
	conformance/script/outline.h \
	conformance/script/outline_parse.c \
	conformance/script/outline_resolve.c \
	conformance/script/rtp_parts.h \
	conformance/script/script.h \
	conformance/script/span.c \
	conformance/script/span.h \
	conformance/script/statement.c \
	conformance/script/template.c \
	conformance/script/template.h \
	conformance/summary.c \
	conformance/summary.h \
	conformance/target.c \
	conformance/target.h
h248_conform_LDADD = conformance/librules.a $(NET_LIBS)
h248_conform_DEPENDENCIES = $(h248_conform_LDADD)
h248_conform_CPPFLAGS = $(AM_CPPFLAGS) -DSUITE_FOLDER='"$(suitedir)"'

PAGE_ASSETS = conformance/report/page.css conformance/report/page.js

conformance/report/page.inc: $(PAGE_ASSETS) scripts/embed
	$(AM_V_GEN)$(MKDIR_P) conformance/report && \
		(cd $(srcdir) && $(SHELL) scripts/embed $(PAGE_ASSETS)) >$@.tmp && mv $@.tmp $@

# The program looks for the suite beside itself first, so the build tree gets a link to it.
suite:
	$(AM_V_GEN)rm -f $@ && ln -s '$(abs_srcdir)/conformance/suite' $@

BUILT_SOURCES += conformance/report/page.inc suite
CLEANFILES += conformance/report/page.inc suite
EXTRA_DIST += $(PAGE_ASSETS) conformance/suite

suitedir = $(pkgdatadir)/suite

# Cases that a release has dropped must not stay behind.
install-data-local: uninstall-local
	(cd '$(srcdir)/conformance/suite' && find . -type f) | while read -r file; do \
		$(MKDIR_P) '$(DESTDIR)$(suitedir)'/"$${file%/*}" && $(INSTALL_DATA) \
		'$(srcdir)/conformance/suite'/"$$file" '$(DESTDIR)$(suitedir)'/"$$file" || exit 1; done

uninstall-local:
	rm -rf '$(DESTDIR)$(suitedir)'
