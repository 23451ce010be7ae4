# The paper's 13 assertions as they are printed. Some are false of the model; tmd.tl has them corrected.

def queue_t = Prioritizer.queue.threats.length
def queue_p = AssignWeapon.queue.threats.length
def query = Prioritizer.query.status
def aws = AssignWeapon.system.status

assert a1_1 "1.1: An active generator goes on to produce a threat":
    always (Generator.status == ACTIVE -> eventually Generator.threat_type)
assert a1_2 "1.2: Each threat is queued":
    forall n: always (Generator.threat_type and prev(queue_t) == n -> eventually queue_t == n + 1)
assert a1_2_coincident "1.2': A threat that comes as the query finishes is sent on with the rest":
    forall n: always (Generator.threat_type and Prioritizer.query.done_signal and prev(queue_t) == n
        -> eventually (queue_t == n + 1 -> eventually queue_t == 0))
assert a1_3 "1.3: A free query takes the whole queue":
    forall n: always (queue_t == n and query == STAND_BY -> eventually (query == QUERY and queue_t == 0))
assert a1_4 "1.4: The n threats of a query join the k in the second queue":
    forall k, n: always (query == QUERY and queue_p == k and Prioritizer.query.batch.length == n
        -> eventually (queue_p == k + n and query == STAND_BY))
assert a1_4_coincident "1.4': A threat that comes as the weapon system finishes is queued, and one is sent on":
    forall k: always (Prioritizer.threatp_list and AssignWeapon.system.done_signal and prev(queue_p) == k
        -> eventually (queue_p == k + 1 -> eventually queue_p == k))
assert a1_5 "1.5: A free weapon system takes a threat, which becomes the current one":
    forall n: always (queue_p == n and aws == PASSIVE
        -> eventually (aws == ACTIVE and queue_p == n - 1 and Threat.status == ALIVE and Threat.identity != NONE))
assert a1_6 "1.6: An active weapon system follows up":
    always (aws == ACTIVE -> eventually (AssignWeapon.system.follow_up and aws == ACTIVE))
assert a1_7 "1.7: An active weapon system acts, which kills the threat":
    always (aws == ACTIVE -> eventually (AssignWeapon.action and aws == PASSIVE and Threat.status == DEAD))
assert a1_8 "1.8: The sensors' signal puts the threat in range":
    always (Threat.in_range -> eventually Threat.range == IN_RANGE)
assert a1_9 "1.9: A launch ends in fire, which kills the weapon system":
    always (Threat.launch == ON -> eventually (Threat.fire and Threat.launch == OFF and aws == DEAD))
assert a2_1 "2.1: An active generator leads to a query":
    always (Generator.status == ACTIVE -> eventually query == QUERY)
assert a2_2 "2.2: A query leads to an active weapon system":
    always (query == QUERY -> eventually (aws == ACTIVE and query == STAND_BY))
