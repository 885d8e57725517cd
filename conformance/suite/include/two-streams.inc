# alice and bob share Stream 1, and on the same two terminations ann and ben share Stream 2.

lacking 510|515
include room.inc
include second-stream.inc name=ann owner=alice
include second-stream.inc name=ben owner=bob
