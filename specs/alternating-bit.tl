def delivers = receiver.expected != prev(receiver.expected)

assert in_order "No value is lost, repeated or out of turn":
    always (delivers -> receiver.last == (prev(receiver.last) + 1) % 3)
assert sent "What arrives was sent":
    forall v: always (receiver.frame(value: v) -> once sender.frame(value: v))
assert progress "Values go on arriving": always eventually delivers
assert progress_without_loss "They do once the channels stop losing":
    eventually always not (forth.lost or back.lost) -> always eventually delivers
