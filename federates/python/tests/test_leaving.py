"""However a simulation ends early, it does not hang, and its run does not look complete."""

import signal
import threading

import pytest

from fedmon import DisconnectedError, Federate

# The child may inherit an ignored SIGINT, as in a shell's background job.
PRELUDE = """
import signal, sys, fedmon
signal.signal(signal.SIGINT, signal.default_int_handler)
"""


def assert_failed(observer, reason, steps):
    result = observer.result()
    assert (result["status"], result["complete"], result["steps"]) == (2, False, steps)
    assert reason in str(result["errors"])


@pytest.mark.parametrize(
    ("error", "reason"),
    [(ValueError("no fuel"), "ValueError: no fuel"), (SystemExit(), "SystemExit"), (OSError("\udc80"), "OSError")],
)
def test_an_exception_aborts_and_is_raised_on(observe, error, reason):
    observer = observe("A")
    a = Federate(observer.address, "A")
    a.emit(0, "e")
    with pytest.raises(type(error)), a:
        raise error
    assert_failed(observer, reason, steps=1)


def test_an_abort_without_a_reason_is_still_one(observe):
    observer = observe("A")
    Federate(observer.address, "A").abort("")
    assert_failed(observer, "it gave no reason", steps=0)


def test_a_lost_observer_does_not_hide_the_exception(observe):
    observer = observe("A")
    a = Federate(observer.address, "A")
    observer.process.kill()
    with pytest.raises(KeyError), a:
        raise KeyError


def test_after_resigning(observe):
    with Federate(observe("A").address, "A") as a:
        a.emit(0, "e")
    with pytest.raises(DisconnectedError, match="has left"):
        a.emit(1, "e")
    assert a.resign().records == 1
    assert not [thread for thread in threading.enumerate() if thread.name.startswith("fedmon")]


def test_no_call_is_left_for_the_exit_of_python_to_finalize(observe, python):
    # Such a call hangs the exit only now and then, so this looks for the call rather than the hang.
    code = """
import contextlib, gc, grpc
gc.disable()
with fedmon.Federate(sys.argv[1], 'A') as a, contextlib.suppress(fedmon.NameTakenError):
    fedmon.Federate(sys.argv[1], 'A')
print([each for each in gc.get_objects() if grpc.RpcContext in type(each).__mro__])
"""
    assert python("-c", PRELUDE + code, observe("A").address).communicate() == ("[]\n", "")


def test_a_program_that_ends_without_resigning_aborts(observe, python):
    observer = observe("A")
    program = python("-c", PRELUDE + "fedmon.Federate(sys.argv[1], 'A').emit(0, 'e')", observer.address)
    assert (program.communicate(), program.returncode) == (("", ""), 0)
    assert_failed(observer, "ended without resigning", steps=1)


def test_ctrl_c_ends_a_wait_for_time(observe, python):
    observer = observe("A,B")
    code = "with fedmon.Federate(sys.argv[1], 'A') as a: print(flush=True); a.advance(5)"
    program = python("-c", PRELUDE + code, observer.address)
    with Federate(observer.address, "B"):
        program.stdout.readline()
        program.send_signal(signal.SIGINT)
        assert program.communicate()[1].endswith("KeyboardInterrupt\n")
    assert_failed(observer, "KeyboardInterrupt", steps=0)


def test_a_request_outlives_an_interrupted_wait(observe, python):
    observer = observe("A,B")
    code = """
import threading
with fedmon.Federate(sys.argv[1], 'A') as a:
    wait = threading.Condition.wait
    def interrupt(condition, timeout=None):
        if threading.current_thread() is not threading.main_thread():
            return wait(condition, timeout)
        threading.Condition.wait = wait
        raise KeyboardInterrupt
    threading.Condition.wait = interrupt
    try:
        a.advance(5)
    except KeyboardInterrupt:
        fedmon.Federate(sys.argv[1], 'B').resign()
    print(a.advance(9).stamp, a.advance(9).stamp)
"""
    assert python("-c", PRELUDE + code, observer.address).communicate() == ("5 9\n", "")


def test_a_federate_that_runs_ahead_is_held_back_and_ctrl_c_ends_it(observe, python):
    observer = observe("A,Absent")
    # Only a full buffer makes the main thread wait inside `emit`.
    code = """
import threading
with fedmon.Federate(sys.argv[1], 'A') as a:
    wait = threading.Condition.wait
    def interrupt_if_stuck(condition, timeout=None):
        woken = wait(condition, timeout)
        if not woken and threading.current_thread() is threading.main_thread():
            threading.Condition.wait = wait
            signal.raise_signal(signal.SIGINT)
        return woken
    threading.Condition.wait = interrupt_if_stuck
    for time in range(5000):
        a.emit(time, 'e', f'{time:100000}')
"""
    program = python("-c", PRELUDE + code, observer.address)
    traceback = program.communicate()[1]
    assert "in emit" in traceback
    assert traceback.endswith("KeyboardInterrupt\n")
