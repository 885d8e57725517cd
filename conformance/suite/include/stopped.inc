# One peer sends a text, and another does not get it.
#
#     include stopped.inc from=NAME to=NAME text="TEXT"

${from} send "${text}"
${to} expect no message "${text}"
