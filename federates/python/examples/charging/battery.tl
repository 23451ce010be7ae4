assert bounded "The battery is never more than full": never Battery.charge > 1
assert charged "It is 90% full within eight hours": eventually[0, 8h] Battery.charge >= 0.9
