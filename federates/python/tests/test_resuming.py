"""Crashes, full buffers and credentials."""

import subprocess

import pytest

from fedmon import Cause, Credentials, DeniedError, Federate, Record, UnreachableError


def test_nothing_is_lost_or_repeated_when_the_observer_is_killed(observe, tmp_path):
    settings = ("A,B", "assert counts: always (A.n == prev(A.n) + 1 or time == 0)", "--journal", tmp_path / "journal")
    observer = observe(*settings)
    a = Federate(observer.address, "A", buffer_bytes=20_000)
    b = Federate(observer.address, "B", subscribe="A.tick")
    b.promise(10**6)
    for time in range(3000):
        a.send(Record(time).set("n", time).emit("tick", n=time))
        if time % 700 == 350:
            observer.process.kill()
            observer.process.wait()
            observer = observe(*settings, listen=observer.address)
    assert a.resign().records == 3000
    ticks = []
    while (grant := b.advance()).cause != Cause.END:
        ticks += [event.fields["n"] for event in grant.events]
    assert ticks + [event.fields["n"] for event in grant.events] == list(range(3000))
    b.resign()
    result = observer.result()
    assert (result["status"], result["steps"]) == (0, 3000)


def test_dropped_records_leave_the_run_incomplete(observe):
    observer = observe("A")
    a = Federate(observer.address, "A", buffer_bytes=0, drop_when_full=True)
    for time in range(2000):
        a.set(time, "n", time)
    taken, result = a.resign().records, observer.result()
    assert (result["status"], result["gaps"]) == (3, [f"A dropped {2000 - taken} records when its buffer was full"])


def test_a_token_and_a_certificate_are_asked_for(observe, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    request = "openssl req -x509 -newkey rsa:2048 -nodes -keyout key.pem -out cert.pem -subj /CN=test"
    extensions = "-addext subjectAltName=IP:127.0.0.1 -addext basicConstraints=CA:FALSE"
    subprocess.run(f"{request} {extensions}".split(), check=True, capture_output=True)
    (tmp_path / "tokens").write_text("secret-of-A A")
    tls = ("--tls-cert", "cert.pem", "--tls-key", "key.pem")
    observer = observe("A", "assert a: always A.p", *tls, "--token-file", "tokens")
    with pytest.raises(UnreachableError):
        Federate(observer.address, "A", patience=0)
    with pytest.raises(DeniedError, match="the token is wrong"):
        Federate(observer.address, "A", credentials=Credentials(tls_ca="cert.pem", token="secret-of-B"))
    monkeypatch.setenv("FEDMON_TLS_CA", "cert.pem")
    monkeypatch.setenv("FEDMON_TOKEN", "secret-of-A")
    assert "secret" not in repr(Credentials.from_environment())
    with Federate(observer.address, "A") as a:
        a.set(1, "p", True)
    assert observer.result()["status"] == 0
