# One peer sends a text, and another gets it. By the end the gateway has read the acknowledgement.
#
#     include passes.inc from=NAME to=NAME text="TEXT"

${from} send "${text}"
${from} expect 200
${to} expect message "${text}"
${to} send
${to} expect response
