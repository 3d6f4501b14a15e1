"""The tutorial's commands print what it says they do."""

import doctest
import re
import shlex
import shutil
from pathlib import Path

from stream_mincut import cli

ROOT = Path(__file__).resolve().parents[2]


def test_the_tutorial_runs_as_written(tmp_path, monkeypatch, capsys):
    text, sample = (ROOT / "docs" / "tutorial.md").read_text(), ROOT / "data" / "tutorial.csv"
    assert sample.read_text().startswith(re.search(r"```text\n(.*?)```", text, re.DOTALL)[1])
    monkeypatch.chdir(tmp_path)
    shutil.copytree(ROOT / "data", "data")
    steps = "".join(re.findall(r"```console\n(.*?)```", text, re.DOTALL)).split("$ ")[1:]
    assert len(steps) == 15
    for step in steps:
        line, *expected = step.splitlines()
        program, *arguments = shlex.split(line)
        if program == "cat":
            printed = Path(*arguments).read_text()
        else:
            assert program == "stream-mincut" and cli.run(arguments) == 0, line
            printed = "".join(capsys.readouterr())
        assert expected and set(expected) <= set(printed.splitlines()), (line, printed)
    outcome = doctest.DocTestRunner().run(doctest.DocTestParser().get_doctest(text, {}, "tutorial", None, 0))
    assert outcome.attempted and not outcome.failed
