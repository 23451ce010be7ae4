# Common shapes of requirement, built into fedmon: `import "patterns.tl"`.
#
# Five patterns, each in five scopes, after Dwyer, Avrunin and Corbett:
#
#   globally      the whole run
#   before        up to the first r, if an r comes
#   after         from the first q on
#   between       from each q up to the next r, if that r comes
#   after_until   from each q up to the next r, or else to the end
#
# A scope includes its q and not its r. A q inside an open scope changes nothing.
# Any argument may hold quantified variables. q and r must not look ahead.

# This is the first step with q.
def scope_first(q) = q and not previously once q
# No r has come yet, and one will.
def scope_before(r) = not once r and eventually r
# A q has come, and no r since.
def scope_open(q, r) = not r since (q and not r)
# This step opens a scope.
def scope_opens(q, r) = q and not r and not previously scope_open(q, r)

# ---- Absence ----

# p never holds.
def absence_globally(p) = never p
# p does not hold before the first r.
def absence_before(p, r) = always (scope_before(r) -> not p)
# p does not hold from the first q on.
def absence_after(p, q) = always (once q -> not p)
# p does not hold between q and r.
def absence_between(p, q, r) = always (scope_open(q, r) and eventually r -> not p)
# p does not hold from q until r, even if r never comes.
def absence_after_until(p, q, r) = always (scope_open(q, r) -> not p)

# p does not hold in the first d of the run.
def absence_globally_for(p, d) = always[0, d] not p
# p does not hold in the first d of the run, as far as that is before the first r.
def absence_before_for(p, r, d) = always[0, d] (scope_before(r) -> not p)
# p does not hold for d after the first q.
def absence_after_for(p, q, d) = always (once[0, d] scope_first(q) -> not p)
# p does not hold in the first d between q and r.
def absence_between_for(p, q, r, d) = always ((not r since[0, d] scope_opens(q, r)) and eventually r -> not p)
# p does not hold for d after q, or until r if that is sooner.
def absence_after_until_for(p, q, r, d) = always ((not r since[0, d] scope_opens(q, r)) -> not p)

# ---- Universality ----

# p always holds.
def universality_globally(p) = always p
# p holds at every step before the first r.
def universality_before(p, r) = absence_before(not p, r)
# p holds at every step from the first q on.
def universality_after(p, q) = absence_after(not p, q)
# p holds at every step between q and r.
def universality_between(p, q, r) = absence_between(not p, q, r)
# p holds at every step from q until r, even if r never comes.
def universality_after_until(p, q, r) = absence_after_until(not p, q, r)

# p holds throughout the first d of the run.
def universality_globally_for(p, d) = always[0, d] p
# p holds throughout the first d of the run, as far as that is before the first r.
def universality_before_for(p, r, d) = absence_before_for(not p, r, d)
# p holds for d after the first q.
def universality_after_for(p, q, d) = absence_after_for(not p, q, d)
# p holds throughout the first d between q and r.
def universality_between_for(p, q, r, d) = absence_between_for(not p, q, r, d)
# p holds for d after q, or until r if that is sooner.
def universality_after_until_for(p, q, r, d) = absence_after_until_for(not p, q, r, d)

# ---- Existence ----

# p holds at some step.
def existence_globally(p) = eventually p
# p holds at some step before the first r.
def existence_before(p, r) = not r unless (p and not r)
# p holds at the first q or later.
def existence_after(p, q) = always (scope_first(q) -> eventually p)
# p holds at some step between q and r.
def existence_between(p, q, r) = always (scope_opens(q, r) -> not r unless (p and not r))
# p holds at some step from q until r, even if r never comes.
def existence_after_until(p, q, r) = always (scope_opens(q, r) -> not r until (p and not r))

# p holds within d of the run's start.
def existence_globally_within(p, d) = eventually[0, d] p
# p holds within d of the run's start, and before the first r.
def existence_before_within(p, r, d) = eventually r -> not r until[0, d] (p and not r)
# p holds within d of the first q.
def existence_after_within(p, q, d) = always (scope_first(q) -> eventually[0, d] p)
# Between q and r, p holds within d of q.
def existence_between_within(p, q, r, d) = always (scope_opens(q, r) and eventually r -> not r until[0, d] (p and not r))
# p holds within d of q and before r, even if r never comes.
def existence_after_until_within(p, q, r, d) = always (scope_opens(q, r) -> not r until[0, d] (p and not r))

# ---- Response: s answers p, at the same step or later ----

# Every p is answered by s.
def response_globally(p, s) = always (p -> eventually s)
# Every p before the first r is answered by s before that r.
def response_before(p, s, r) = always (p and scope_before(r) -> not r until (s and not r))
# Every p from the first q on is answered by s.
def response_after(p, s, q) = always (p and once q -> eventually s)
# Every p between q and r is answered by s before that r.
def response_between(p, s, q, r) = always (p and scope_open(q, r) and eventually r -> not r until (s and not r))
# Every p from q until r is answered by s before r, even if r never comes.
def response_after_until(p, s, q, r) = always (p and scope_open(q, r) -> not r until (s and not r))

# Every p is answered by s within d.
def response_globally_within(p, s, d) = always (p -> eventually[0, d] s)
# Every p before the first r is answered by s within d, and before that r.
def response_before_within(p, s, r, d) = always (p and scope_before(r) -> not r until[0, d] (s and not r))
# Every p from the first q on is answered by s within d.
def response_after_within(p, s, q, d) = always (p and once q -> eventually[0, d] s)
# Every p between q and r is answered by s within d, and before that r.
def response_between_within(p, s, q, r, d) =
    always (p and scope_open(q, r) and eventually r -> not r until[0, d] (s and not r))
# Every p from q until r is answered by s within d and before r, even if r never comes.
def response_after_until_within(p, s, q, r, d) = always (p and scope_open(q, r) -> not r until[0, d] (s and not r))

# ---- Precedence: s comes before p, or at the same step ----

# No p comes before the first s.
def precedence_globally(s, p) = always (p -> once s)
# Before the first r, no p comes before the first s.
def precedence_before(s, p, r) = always (p and scope_before(r) -> once s)
# From the first q on, no p comes until there has been an s.
def precedence_after(s, p, q) = always (p and once q -> once (s and once q))
# Between q and r, no p comes until there has been an s.
def precedence_between(s, p, q, r) =
    always (p and scope_open(q, r) and eventually r -> not r since (s and scope_open(q, r)))
# From q until r, no p comes until there has been an s, even if r never comes.
def precedence_after_until(s, p, q, r) = always (p and scope_open(q, r) -> not r since (s and scope_open(q, r)))

# Every p has an s at most d before it.
def precedence_globally_within(s, p, d) = always (p -> once[0, d] s)
# Every p before the first r has an s at most d before it.
def precedence_before_within(s, p, r, d) = always (p and scope_before(r) -> once[0, d] s)
# From the first q on, every p has an s at most d before it, and not before that q.
def precedence_after_within(s, p, q, d) = always (p and once q -> once[0, d] (s and once q))
# Between q and r, every p has an s at most d before it, in the same scope.
def precedence_between_within(s, p, q, r, d) =
    always (p and scope_open(q, r) and eventually r -> not r since[0, d] (s and scope_open(q, r)))
# From q until r, every p has an s at most d before it, in the same scope.
def precedence_after_until_within(s, p, q, r, d) =
    always (p and scope_open(q, r) -> not r since[0, d] (s and scope_open(q, r)))
