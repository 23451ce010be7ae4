# The paper's 13 assertions, corrected so that they are true of every behaviour of the model.
# paper.tl has them as they are printed.

def queue_t = Prioritizer.queue.threats.length
def queue_p = AssignWeapon.queue.threats.length
def query = Prioritizer.query.status
def aws = AssignWeapon.system.status
def capacity = 2

assert a1_1 "1.1: An active generator goes on to produce a threat":
    always (Generator.status == ACTIVE -> eventually Generator.threat_type)
assert a1_2 "1.2: Each threat is queued, if there is room":
    forall n: always (Generator.threat_type and prev(queue_t) == n and n < capacity and not Prioritizer.queue.threat_list
        -> eventually queue_t == n + 1)
assert a1_2_coincident "1.2': A threat that comes as the query finishes is sent on with the rest":
    always (Generator.threat_type and Prioritizer.query.done_signal -> eventually Prioritizer.queue.threat_list)
assert a1_3 "1.3: A free query takes the whole queue, if there is anything in it":
    always (queue_t > 0 and query == STAND_BY -> eventually (query == QUERY and queue_t == 0))
assert a1_4 "1.4: The n threats of a query join the k in the second queue, as far as there is room":
    forall k, n: always (Prioritizer.threatp_list and prev(queue_p) == k and prev(Prioritizer.query.batch.length) == n
        -> queue_p == min(k + n, capacity) and query == STAND_BY)
assert a1_4_coincident "1.4': A threat that comes as the weapon system finishes is queued, and one is sent on":
    always (Prioritizer.threatp_list and AssignWeapon.system.done_signal -> queue_p > 0 and eventually AssignWeapon.threat_out)
assert a1_5 "1.5: A free weapon system takes a waiting threat, which becomes the current one":
    always (queue_p > 0 and aws == PASSIVE
        -> eventually (aws == ACTIVE and queue_p == prev(queue_p) - 1 and Threat.status == ALIVE and Threat.identity != NONE))
assert a1_6 "1.6: A follow-up leaves the weapon system active, unless it is hit":
    always (AssignWeapon.system.follow_up -> aws == ACTIVE or Threat.fire)
assert a1_7 "1.7: An action kills the threat, and frees the weapon system":
    always (AssignWeapon.action -> aws == PASSIVE and Threat.status == DEAD)
assert a1_8 "1.8: The sensors' signal puts the threat in range, unless it is killed just then":
    always (Threat.in_range -> Threat.range == IN_RANGE or AssignWeapon.action)
assert a1_9 "1.9: A launch ends in fire, unless the threat is killed or replaced; fire leaves no system active":
    always ((Threat.launch == ON -> eventually (Threat.fire or AssignWeapon.action or AssignWeapon.threat_out))
        and (Threat.fire -> aws != ACTIVE))
assert a2_1 "2.1: An active generator leads to a query":
    always (Generator.status == ACTIVE -> eventually query == QUERY)
assert a2_2 "2.2: A query leads to an active weapon system, unless that is dead":
    always (query == QUERY -> eventually (aws == DEAD or aws == ACTIVE))
