# Like play-all.inc, to see what has been recorded. A refusal is no fault of the recording.

setup
    include play-all.inc
end
