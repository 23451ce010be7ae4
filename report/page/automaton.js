// The picture of an assertion's automaton.
