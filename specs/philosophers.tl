assert exclusive "Neighbours never eat together":
    never (diner[0].state == EATING and diner[1].state == EATING)
assert fed "Whoever asks for a fork comes to eat":
    diner[0].ask_first leadsto diner[0].state == EATING
