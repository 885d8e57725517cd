noinst_LIBRARIES += net/libnet.a
net_libnet_a_SOURCES = \
	net/address.c \
	net/address.h \
	net/allow.c \
	net/allow.h \
	net/carrier.h \
	net/certificate.c \
	net/channel.c \
	net/clock.c \
	net/clock.h \
	net/descriptors.h \
	net/listener.c \
	net/listener.h \
	net/msrp_link.c \
	net/msrp_link.h \
	net/network.h \
	net/pipe.c \
	net/pipe.h \
	net/poller.c \
	net/poller.h \
	net/reply_cache.c \
	net/reply_cache.h \
	net/requester.c \
	net/resolver.c \
	net/resolver.h \
	net/responder.c \
	net/segments.c \
	net/segments.h \
	net/tls.c \
	net/tls.h \
	net/tls_parts.h \
	net/transacting.h \
	net/transactor.c \
	net/transactor.h \
	net/transport.c \
	net/transport.h \
	net/udp.c
