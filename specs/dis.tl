# Assertions that any DIS exercise should meet. The limits are for the standard's default settings.
# To change one, put a copy of this file beside your own: `fedmon demo dis --export DIR` writes it.

event Fire, Detonation

# A heartbeat every 5 s, with the standard's tolerance of 10%.
def longest_gap = 5.5s
# Well over the usual threshold of 1 m, and the way that an entity goes while the network delays a PDU by 300 ms.
def longest_jump(e) = 5 + 0.3 * max(e.speed, last(e.speed))
def no_entity = "0:0:0"

assert heartbeats "Each entity sends its state at least every 5.5 s":
    forall e in Entity: never (updated(e) and e.gap > longest_gap)

assert no_time_outs "No entity falls silent: each leaves by deactivating":
    forall e: never EntityGone(id: e, reason: "TimeOut")

assert fire_detonates "Every Fire of a munition has its Detonation":
    forall i: always (Fire(id: i, descriptor: "Munition") -> eventually Detonation(id: i))

# When the observer has just begun to listen, the shooter's heartbeat may be still to come.
assert shooter_exists "Only an entity that exists fires":
    forall s: always (Fire(shooter: s) ->
        s == no_entity or s in Entity or (not once[longest_gap, inf] true and eventually[0, longest_gap] s in Entity))

assert shooter_is_not_destroyed "A destroyed entity does not fire":
    forall e in Entity: never (Fire(shooter: e) and e.damage == "Destroyed")

assert no_jumps "No entity is reported far from where dead reckoning had put it":
    forall e in Entity: never (updated(e) and e.jump > longest_jump(e))

assert one_sender "No entity id is used by two senders":
    forall e in Entity: never (updated(e) and e.sender != last(e.sender))

# There is no terrain here, so the ground is the lowest that there is: the Dead Sea's shore, or the deepest sea bed.
assert above_ground "No entity is below the lowest ground of its domain":
    forall e in Entity: never (updated(e) and e.altitude < -450
        and (e.altitude < -11100 or not (e.domain == "Subsurface" or e.kind == "Munition")))

assert plausible_speed "No platform is too fast for its domain, in metres a second":
    forall e in Entity: never (updated(e) and e.kind == "Platform" and (
        (e.domain == "Land" and e.speed > 70) or (e.domain == "Surface" and e.speed > 60)
        or (e.domain == "Subsurface" and e.speed > 30) or (e.domain == "Air" and e.speed > 1200) or e.speed > 12000))
