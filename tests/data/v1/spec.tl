import "patterns.tl"
def busy = server.status == BUSY

assert served "A job is done within 4 s": always (source.job -> eventually[0, 4s] server.done)
assert kept: never server.dropped
assert caused: always (server.done -> previously (busy since source.job))
assert counts: forall n: always (source.job and prev(source.sent) == n -> source.sent == n + 1)
