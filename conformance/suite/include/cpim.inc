# The parts of CPIM messages: ${from_alice} ${to_bob} ${plain}, and then the text.

set from_alice "From: Alice <sip:alice@example.com>\r\n"
set from_bob   "From: <sip:bob@example.com>\r\n"
set from_carol "From: <sip:carol@example.com>\r\n"
set to_room    "To: <sip:room@example.com>\r\n"
set to_bob     "To: Bob <sip:bob@example.com>\r\n"
set plain      "\r\nContent-Type: text/plain\r\n\r\n"
