noinst_LIBRARIES += gateway/libgateway.a
gateway_libgateway_a_SOURCES = \
	gateway/core/audit.c \
	gateway/core/command.c \
	gateway/core/core.c \
	gateway/core/core.h \
	gateway/core/descriptors.c \
	gateway/core/execution.h \
	gateway/core/media.c \
	gateway/core/model.c \
	gateway/core/model.h \
	gateway/core/package.h \
	gateway/packages/nt.c \
	gateway/packages/packages.c \
	gateway/packages/packages.h \
	gateway/refusal.h \
	gateway/server.c \
	gateway/server.h \
	gateway/switch/connection.c \
	gateway/switch/delivery.c \
	gateway/switch/message.c \
	gateway/switch/offer.c \
	gateway/switch/offer.h \
	gateway/switch/session.c \
	gateway/switch/state.h \
	gateway/switch/switch.c \
	gateway/switch/switch.h

bin_PROGRAMS += h248-gateway
h248_gateway_SOURCES = gateway/main.c
h248_gateway_LDADD = gateway/libgateway.a $(NET_LIBS)
h248_gateway_DEPENDENCIES = $(h248_gateway_LDADD)
