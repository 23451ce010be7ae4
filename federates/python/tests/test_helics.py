"""What `fedmon observe --helics` sees of a run, on a real broker."""

import json

import pytest
from helics_support import Federation, await_line, check, result_of, verdicts, violation_times


def watch(start, folder, scenario, spec, *options):
    """The result of a run of one federate, which must be seen whole."""
    federation = Federation(start, folder, 1)
    observer = federation.observe(spec, *options)
    federation.join(scenario)
    federation.finish()
    result = result_of(observer)
    assert result["complete"], result["gaps"]
    assert "unseen" not in result
    return result


def test_each_value_has_its_publishers_time_whatever_the_assertions_name(start, tmp_path):
    trace = tmp_path / "run.jsonl"
    spec = """
        assert by_399: eventually[0, 399] count == 1000
        assert by_400: eventually[0, 400] count == 1000
    """
    result = watch(start, tmp_path, "counter", spec, "--trace", trace)

    assert verdicts(result) == {"by_399": "violated", "by_400": "pending"}
    expected = [(0, {"count": -1})]
    for time in range(301):
        expected += [(time, {"count": time}), (time + 0.5, {"half": time + 0.5})]
    steps = [json.loads(line) for line in trace.read_text().splitlines()]
    assert [(step["time"], step["set"]) for step in steps if "set" in step] == expected


def test_an_iteration_is_judged_where_it_converged(start, tmp_path):
    result = watch(start, tmp_path, "solver", "assert converged: always residual == 0")
    assert (verdicts(result), result["steps"]) == ({"converged": "holds"}, 20)


def test_federates_that_iterate_with_each_other_give_one_step_for_each_time(start, tmp_path):
    federation = Federation(start, tmp_path, 2)
    observer = federation.observe("assert converged: always (left < 64 and right < 64)")
    federation.join("left", "right")
    federation.finish()
    result = result_of(observer)
    assert (verdicts(result), result["steps"], result["complete"]) == ({"converged": "holds"}, 100, True)


def test_a_publication_from_an_iteration_before_initialization_is_seen(start, tmp_path):
    result = watch(start, tmp_path, "negotiator", "assert first: agreed == 1")
    assert verdicts(result) == {"first": "satisfied"}


def test_an_alias_has_the_first_value_and_the_unit_of_its_publication(start, tmp_path):
    result = watch(start, tmp_path, "aliased", 'assert first: volts == 500 and volts.unit == "V"')
    assert verdicts(result) == {"first": "satisfied"}


def test_a_member_that_turns_into_an_object_keeps_its_parts(start, tmp_path):
    result = watch(start, tmp_path, "reshaped", "assert low: never state.fault.amps > 100")
    assert violation_times(result) == [2]


def test_a_publication_that_is_declared_in_the_run_leaves_an_unseen_stretch(start, tmp_path):
    federation = Federation(start, tmp_path, 1)
    observer = federation.observe("assert quiet: never alarm > 100")
    federation.join("afterthought")
    await_line(observer, "the run starts")
    federation.advance([1, 2, 3])
    federation.finish()
    assert "unseen" in result_of(observer)


def test_keys_that_begin_alike_or_differ_by_a_slash_are_told_apart(start, tmp_path):
    spec = "assert all: G.bus == 1 and G.bus.volts == 2 and `dup/x` == 3 and dup.x == 4 and `G/bus/volts` == 2"
    result = watch(start, tmp_path, "namesakes", spec)
    assert verdicts(result) == {"all": "satisfied"}
    assert ["would both be `dup.x`" in warning for warning in result["warnings"]] == [True]


def test_every_type_keeps_all_its_parts_and_its_unit(start, tmp_path):
    claims = {
        "phasors": "phasors.length == 2 and phasors[0].real == 1 and phasors[0].imag == 2 and phasors[1].imag == -4",
        "real": 'real.real == 3 and real.imag == 0 and real[1] == 0 and real.unit == "kV"',
        "point": 'point.name == "tap" and point.value == 2.5',
        "limits": "limits[0] == inf and limits[1] == -inf and not limits[2] == limits[2]",
        "shorter": "next (limits.length == 1 and limits[0] == 5 and not limits[1] == -inf)",
        "tiny": "tiny * 10000000 > 1.2339 and tiny * 10000000 < 1.2341",
        "big": "big == 9007199254740993",
        "others": 'closed and delay == 1.5 and label == "007" and state.bus.kv == 11 and wrapped == 0.25',
        "blob": 'blob == "b000ff"',
    }
    result = watch(start, tmp_path, "types", "\n".join(f"assert {name}: {claim}" for name, claim in claims.items()))
    assert verdicts(result) == dict.fromkeys(claims, "satisfied")
    assert "real is in kV." in result["notes"]


def test_messages_are_events_and_arrive_as_they_would_unwatched(start, tmp_path):
    spec = """
        assert sent: never Client.port.sent(to: "Server/port")
        assert in_3: forall i: always (Client.port.sent(data.id: i) -> eventually[0, 3] Server.port.sent(data: i))
        assert in_2: forall i: always (Client.port.sent(data.id: i) -> eventually[0, 2] Server.port.sent(data: i))
    """
    federation = Federation(start, tmp_path, 2)
    observer = federation.observe(spec)
    federation.join("client", "server")
    federation.advance(range(1, 9))
    federation.finish()

    result = result_of(observer)
    assert verdicts(result) == {"sent": "violated", "in_3": "holds", "in_2": "violated"}
    assert (violation_times(result), result["steps"], result["complete"]) == ([1, 2, 3], 6, True)


def test_messages_that_a_late_observer_cannot_see_make_the_run_incomplete(start, tmp_path):
    federation = Federation(start, tmp_path, 2)
    federation.join("client", "server")
    federation.advance([1])
    observer = federation.observe("assert silent: never Client.port.sent")
    federation.advance(range(2, 9))
    federation.finish()

    result = result_of(observer)
    assert ["messages from `Client/port` were not seen" in gap for gap in result["gaps"]] == [True]


def test_a_reentrant_publisher_is_seen_each_time_that_it_joins(start, tmp_path):
    federation = Federation(start, tmp_path, 1, "--dynamic")
    observer = federation.observe("assert new: never New.level > 0")
    federation.join("grid")
    await_line(observer, "the run starts")
    for time in (3, 6):
        federation.join("returning")
        assert federation.federates[1].stdout.readline() == "initialized\n"
        federation.advance([time])
        federation.federates.pop().communicate()
    federation.finish()
    assert violation_times(result_of(observer)) == [3, 6]


def with_a_newcomer(start, folder, spec):
    federation = Federation(start, folder, 1, "--dynamic")
    observer = federation.observe(spec)
    federation.join("grid")
    await_line(observer, "the run starts")
    federation.advance([1, 2, 3])
    # The observer has then caught up, and can register nothing until Grid moves.
    await_line(observer, "dip")
    federation.join("newcomer")
    assert federation.federates[1].stdout.readline() == "initialized\n"
    federation.advance([5, 6])
    federation.finish()
    return result_of(observer)


def test_a_publisher_that_joins_later_is_seen_from_its_first_value(start, tmp_path):
    result = with_a_newcomer(start, tmp_path, "assert new: never New.level > 0\nassert dip: never Grid.voltage < 200")
    assert (violation_times(result), result["complete"], "unseen" in result) == ([5, 6], True, False)


def test_one_that_no_assertion_names_is_found_later_and_leaves_an_unseen_stretch(start, tmp_path):
    result = with_a_newcomer(start, tmp_path, "assert dip: never Grid.voltage < 200")
    assert "`New/level` appeared in the run" in " ".join(result["warnings"])
    assert len(result["unseen"]) == 1


@pytest.mark.parametrize(("end", "verdict"), [(10, "pending"), (11, "violated"), (25, "violated")])
def test_a_deadline_passes_in_silence_but_not_by_the_federates_leaving(start, tmp_path, end, verdict):
    journal = tmp_path / "run.journal"
    federation = Federation(start, tmp_path, 1)
    spec = "assert back: always (Grid.voltage < 200 -> eventually[0, 8] Grid.voltage > 200)"
    observer = federation.observe(spec, "--journal", journal)
    federation.join("silent_grid")
    federation.advance(range(1, end + 1))
    if end == 25:
        await_line(observer, "back")
    federation.finish()

    result = result_of(observer)
    assert (result["assertions"][0]["verdict"], result["complete"]) == (verdict, True)
    assert check(federation.spec, journal) == result


@pytest.mark.parametrize(("modes", "verdict"), [("FULL, SHED", "holds"), ("FULL", "violated")])
def test_a_publication_is_a_message_on_the_port_of_a_model(start, tmp_path, modes, verdict):
    model, journal = tmp_path / "load.devs", tmp_path / "run.journal"
    model.write_text(f"atomic Load {{ in mode(is: {{{modes}}}); var seen: bool = false; on mode {{ seen = true }} }}")
    following = ["--model", model, "--model-prefix", "Load"]
    federation = Federation(start, tmp_path, 2)
    observer = federation.observe("assert some: always Grid.voltage > 0", "--journal", journal, *following)
    federation.join("grid", "load")
    federation.advance(range(1, 11))
    federation.finish()

    result = result_of(observer)
    assert result["assertions"][1]["verdict"] == verdict
    assert check(federation.spec, journal, *following)["assertions"] == result["assertions"]
