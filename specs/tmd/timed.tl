# The corrected assertions, and two with deadlines, which only a timed run can judge.
import "tmd.tl"

assert prioritized "A threat that is sent to the query has its priority within 4 s":
    forall k: always (Prioritizer.query.threat_list(kind: k) -> eventually[0, 4s] Prioritizer.threatp_list(kind: k))
assert engaged "Within 20 s of a prioritized threat, a live weapon system takes one on":
    always (Prioritizer.threatp_list -> eventually[0, 20s] (AssignWeapon.threat_out or aws == DEAD))
