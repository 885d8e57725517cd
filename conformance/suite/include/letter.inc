# ${letter} is a CPIM message with each field that H.248.MSRP knows, and ${note} one with few.

set head "From: Alice <sip:alice@example.com>\r\nTo: Bob <sip:bob@example.com>\r\n"
set more "To: <sip:dan@example.com>\r\ncc: <sip:carol@example.com>\r\n"
set last "DateTime: 2026-01-02T03:04:05Z\r\nSubject: Lunch\r\n"
set text "\r\nContent-Type: text/plain\r\n\r\nAt noon?"
set letter "${head}${more}${last}${text}"
set note "${head}${text}"
