"""The manual's Python examples run, and its links and commands are real."""

import re
import shlex
from pathlib import Path

import pytest
import typer

import twinloop
from twinloop.cli import app

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").rglob("*.md"))]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(encoding="utf-8"), re.S | re.M)


def pages(chosen):
    found = [page for page in PAGES if chosen(page)]
    return pytest.mark.parametrize("page", found, ids=lambda p: p.relative_to(ROOT).as_posix())


@pages(lambda page: blocks(page, "python"))
def test_python_examples_run_and_print(page, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    exec(compile("\n".join(blocks(page, "python")), page.name, "exec"), {})
    assert capsys.readouterr().out or any(tmp_path.iterdir())


@pages(lambda page: any("twinloop " in block for block in blocks(page, "sh")))
def test_commands_use_real_flags(page):
    commands = typer.main.get_command(app).commands
    lines = "\n".join(blocks(page, "sh")).replace("\\\n", " ").splitlines()
    for _, name, *words in (
        shlex.split(line, comments=True) for line in lines if line.startswith("twinloop ")
    ):
        flags = {flag for parameter in commands[name].params for flag in parameter.opts}
        assert {word for word in words if word.startswith("--")} <= flags


@pages(lambda page: "](" in page.read_text(encoding="utf-8"))
def test_links_lead_somewhere(page):
    links = re.findall(r"\]\((?!https?:)([^)#]+)", page.read_text(encoding="utf-8"))
    assert [link for link in links if not (page.parent / link).exists()] == []


def test_the_reference_has_every_command_flag_and_name():
    reference = (ROOT / "docs" / "reference" / "commands.md").read_text(encoding="utf-8")
    commands = typer.main.get_command(app).commands
    flags = {f for c in commands.values() for p in c.params for f in p.opts if f.startswith("--")}
    wanted = [
        *(f"twinloop {name}" for name in commands),
        *flags,
        *(f"`{n}" for n in twinloop.__all__),
    ]
    assert [name for name in wanted if name not in reference] == []
