"""The manual's Python examples run, and its links, commands and source paths are real."""

import pkgutil
import re
import shlex
from pathlib import Path

import pytest
import typer

import twinloop
from twinloop.cli import app

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").rglob("*.md"))]
PACKAGES = ("benchmarks", "dashboard", "optimizer", "scenarios", "tests", "twin", "twinloop")
FOLDERS = "|".join((*PACKAGES, "docs", r"\.ci"))


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(encoding="utf-8"), re.S | re.M)


def pages(chosen):
    found = [page for page in PAGES if chosen(page)]
    return pytest.mark.parametrize("page", found, ids=lambda p: p.relative_to(ROOT).as_posix())


@pytest.mark.slow
@pages(lambda page: blocks(page, "python"))
def test_python_examples_run_and_print(page, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    exec(compile("\n".join(blocks(page, "python")), page.name, "exec"), {})
    printed = capsys.readouterr().out
    assert printed or any(tmp_path.iterdir())
    if shown := blocks(page, "output"):
        assert printed == "".join(shown)


@pages(lambda page: any("twinloop " in block for block in blocks(page, "sh")))
def test_commands_use_real_flags(page):
    commands = typer.main.get_command(app).commands
    lines = "\n".join(blocks(page, "sh")).replace("\\\n", " ").splitlines()
    for _, name, *words in (
        shlex.split(line, comments=True) for line in lines if line.startswith("twinloop ")
    ):
        flags = {flag for parameter in commands[name].params for flag in parameter.opts}
        assert {word for word in words if word.startswith("--")} <= flags


def prose(page):
    """A page without its blocks of code."""
    return re.sub(r"^```.*?^```", "", page.read_text(encoding="utf-8"), flags=re.S | re.M)


def anchors(page):
    """The anchors that GitHub makes of a page's headings."""
    headings = re.findall(r"^#+ (.+)", prose(page), re.M)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def links(page):
    """The file and the anchor of each link that stays within the project."""
    found = re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", prose(page))
    return [((page.parent / path).resolve() if path else page, anchor) for path, anchor in found]


def broken_links(page):
    return [
        f"{target.name}#{anchor}"
        for target, anchor in links(page)
        if not target.exists() or (anchor and anchor not in anchors(target))
    ]


def missing_sources(page):
    """The paths, modules and `path::name`s of the source that a page names and that are gone."""
    text, missing = page.read_text(encoding="utf-8"), []
    for path, name in re.findall(rf"(?<![\w./-])((?:{FOLDERS})/[\w./-]*\w)(?:::(\w+))?", text):
        # NAME stands for any kind, and the pages say that delivery is the one to follow.
        source = ROOT / path.replace("NAME", "delivery")
        if not source.exists():
            missing.append(path)
        elif name and not re.search(rf"^ *(def|class) {name}\b", source.read_text("utf-8"), re.M):
            missing.append(f"{path}::{name}")
    for module in re.findall(r"-m (benchmarks\.\w+)", text):
        if not (ROOT / f"{module.replace('.', '/')}.py").exists():
            missing.append(module)
    for name in re.findall(r"`((?:scenarios|optimizer|twinloop)(?:\.\w+)+)", text):
        try:
            pkgutil.resolve_name(name)
        except (ImportError, AttributeError):
            missing.append(name)
    return missing


@pages(links)
def test_links_lead_to_a_file_and_a_heading(page):
    assert broken_links(page) == []


def test_the_readme_leads_to_every_page():
    assert set(PAGES[1:]) - {target for target, _ in links(ROOT / "README.md")} == set()


@pages(lambda page: True)
def test_the_source_that_a_page_names_exists(page):
    assert missing_sources(page) == []


def test_stale_links_and_paths_are_found(tmp_path):
    page = tmp_path / "page.md"
    page.write_text(
        "## `auto`, and more\n[a](#auto-and-more) [b](page.md#gone) [c](gone.md)\n"
        "`twinloop/api.py::plan` `twinloop/api.py::gone` `twin/gone.py` `scenarios.gone`\n"
    )
    assert broken_links(page) == ["page.md#gone", "gone.md#"]
    assert missing_sources(page) == ["twinloop/api.py::gone", "twin/gone.py", "scenarios.gone"]


def test_the_pages_that_the_source_names_exist():
    sources = [path for folder in PACKAGES for path in (ROOT / folder).rglob("*.py")]
    named = {n for s in sources for n in re.findall(r"docs/[\w/-]+\.md", s.read_text("utf-8"))}
    assert named
    assert [name for name in named if not (ROOT / name).exists()] == []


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
