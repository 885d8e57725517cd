noinst_LIBRARIES += net/libnet.a
net_libnet_a_SOURCES = \
	net/address.c \
	net/address.h \
	net/allow.c \
	net/allow.h \
	net/clock.c \
	net/clock.h \
	net/msrp_link.c \
	net/msrp_link.h \
	net/network.h \
	net/reply_cache.c \
	net/reply_cache.h \
	net/transactor.c \
	net/transactor.h \
	net/udp.c \
	net/udp.h
