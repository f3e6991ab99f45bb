"""The manual's examples run, and its links lead somewhere."""

import re
import shlex
import shutil
from pathlib import Path

import pytest

from lifelinemap.resources import SAMPLES

TOP = Path(__file__).resolve().parents[2]
PAGES = [TOP / "README.md", *sorted((TOP / "docs").rglob("*.md"))]
NOT_RUN = ("serve", "users")  # one never returns, and the other asks for a password


def examples(page):
    for language, block in re.findall(r"```(python|sh)\n(.*?)```", page.read_text(encoding="utf-8"), re.DOTALL):
        if language == "python":
            yield block
            continue
        lines = (line for line in block.replace("\\\n", " ").splitlines() if line.startswith("lifelinemap "))
        commands = (shlex.split(line, comments=True)[1:] for line in lines)
        yield from (words for words in commands if words[0] not in NOT_RUN and "--scheduler" not in words)


@pytest.mark.parametrize("page", [page for page in PAGES if list(examples(page))], ids=lambda page: page.stem)
def test_examples_run(page, command, tmp_path, monkeypatch):
    shutil.copytree(SAMPLES, tmp_path / "sample_geodata")
    monkeypatch.chdir(tmp_path)
    names = {}
    for example in examples(page):
        if isinstance(example, str):
            exec(example, names)
        else:
            code, _, error = command(*example)
            assert code == 0, f"{shlex.join(example)}: {error}"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_links_lead_to_files_and_headings(page):
    for target in re.findall(r"\]\((?!https?:)([^)]+)\)", page.read_text(encoding="utf-8")):
        name, _, anchor = target.partition("#")
        file = page.parent / name if name else page
        assert file.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", file.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w\- ]", "", h.lower()).replace(" ", "-") for h in headings], target
