/* The numbers of IP and its transports that the capture reader and the writer share. */
#ifndef H248LAB_CODEC_CAPTURE_WIRE_H
#define H248LAB_CODEC_CAPTURE_WIRE_H

enum {
    IP_PROTOCOL_IP4 = 4,
    IP_PROTOCOL_TCP = 6,
    IP_PROTOCOL_UDP = 17,
    IP_PROTOCOL_IP6 = 41,
    IP_PROTOCOL_GRE = 47,
    IP_PROTOCOL_ESP = 50,
    IP_PROTOCOL_AH = 51,
    IP_PROTOCOL_SCTP = 132,

    IP4_HEADER = 20,
    IP6_HEADER = 40,
    IP6_FLOW_LABEL = 0xfffff,
    UDP_HEADER = 8,
    TCP_HEADER = 20,

    SCTP_HEADER = 12,
    SCTP_DATA_HEADER = 16,
    SCTP_DATA_FIRST = 0x02,
    SCTP_DATA_LAST = 0x01,
    SCTP_PAYLOAD_H248 = 7,

    TCP_FIN = 0x01,
    TCP_SYN = 0x02,
    TCP_RST = 0x04,
    TCP_PSH = 0x08,
    TCP_ACK = 0x10,
};

#endif
