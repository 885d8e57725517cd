# Adds a termination for video with feedback (RFC 4585, RFC 5104), and a peer that sends to it.
#
#     include video.inc name=NAME [context=${room}]

requires package rtcpfb
# The package may be missing from this termination. Its text was not available, so it may name its
# items otherwise.
lacking 440|446|451|452|454
set feedback "b=AS:384\na=rtpmap:96 H263-2000/90000\na=rtcp-fb:96 nack pli\na=rtcp-fb:96 ccm tmmbr"
include rtp.inc name=${name} context=${context} media=video formats="RTP/AVPF 96" attributes=${feedback}
