"""The cases of the command's own tests give the same results through the package.

Those tests copy their cases into the folder that CORPUS names. FEDMON_BINARY is the program that Cargo built.
"""

import json
import os
import subprocess
from pathlib import Path

import fedmon
from fedmon._options import CheckOptions, ExploreOptions, ReadOptions

KEYWORDS = {"check": CheckOptions, "explore": ExploreOptions, "inspect": ReadOptions}
# Their results depend on the clock or on the command line.
UNREPEATABLE = {"scenes", "profile", "timeout", "max_memory"}


def call_of(words):
    """The files and the keywords, or None if the case needs what only the command has."""
    command, files, keywords = words.pop(0), [], {}
    known = KEYWORDS[command].__annotations__
    while words:
        word = words.pop(0)
        name = word.removeprefix("--").replace("-", "_")
        if word == "--json":
            words = words[1:]
        elif not word.startswith("-") and Path(word).is_file():
            files.append(word)
        elif not word.startswith("--") or name not in known or name in UNREPEATABLE:
            return None
        elif known[name] is bool:
            keywords[name] = True
        else:
            keywords.setdefault(name, []).append(words.pop(0))
    return (command, files, keywords) if len(files) > (command == "check") else None


def through_package(command, files, keywords):
    try:
        if command == "inspect":
            return 0, fedmon.inspect(files, **keywords).to_dict()
        result = (
            fedmon.check(files[0], files[1:], **keywords) if command == "check" else fedmon.explore(*files, **keywords)
        )
    except fedmon.Error as error:
        result = getattr(error, "result", None)
    return (2, None) if result is None else (result.exit_status, result.to_dict())


def through_binary(command, files, keywords):
    flags = []
    for name, values in keywords.items():
        flag = "--" + name.replace("_", "-")
        flags += [flag] if values is True else [f"{flag}={value}" for value in values]
    done = subprocess.run([os.environ["FEDMON_BINARY"], command, *files, *flags, "--json", "-"], capture_output=True)
    has_result = done.stdout and (command != "inspect" or done.returncode == 0)
    return done.returncode, json.loads(done.stdout) if has_result else None


def test_every_case_has_the_result_that_the_binary_gives(monkeypatch):
    statuses = []
    for case in sorted(Path(os.environ["CORPUS"]).iterdir()):
        monkeypatch.chdir(case)
        if call := call_of(Path("arguments").read_text().split()):
            expected = through_binary(*call)
            assert through_package(*call) == expected, case
            statuses.append(expected[0])
    assert len(statuses) > 300
    assert set(statuses) == {0, 1, 2, 3}
