"""docs/methods/simulators.md lists every module that both simulators reach."""

import ast
import re
from pathlib import Path

import pytest

import twinloop
from scenarios.registry import kind_names
from twinloop.kinds import kind_of
from twinloop.reports.trust import trust_section

ROOT = Path(__file__).parents[2]
# The reader imports every kind's schema and checks. It is listed as a whole, and not followed.
READER = "scenarios.files"


def imported(path, root):
    """The modules of `scenarios` that a file imports, in any form and at any depth of its code."""
    package, names = path.relative_to(root).parent.parts, set()
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            names |= {alias.name for alias in node.names}
        elif isinstance(node, ast.ImportFrom):
            above = package[: len(package) + 1 - node.level] if node.level else ()
            module = ".".join(filter(None, (*above, node.module)))
            names |= {module, *(f"{module}.{alias.name}" for alias in node.names)}
    return {name for name in names if name.startswith("scenarios.") and source(name, root).exists()}


def source(module, root):
    return root / f"{module.replace('.', '/')}.py"


def reached(package, root):
    waiting = {name for path in (root / package).rglob("*.py") for name in imported(path, root)}
    seen = set()
    while waiting:
        module = waiting.pop()
        if module.startswith(f"{READER}."):
            seen.add(READER)
        else:
            seen.add(module)
            waiting |= imported(source(module, root), root) - seen
    return seen


def shared(root=ROOT):
    return {
        m.removeprefix("scenarios.") for m in reached("optimizer", root) & reached("twin", root)
    }


def listed():
    page = (ROOT / "docs" / "methods" / "simulators.md").read_text(encoding="utf-8")
    table = page.partition("## By kind")[2].partition("\n## ")[0]
    cells = [line.split("|")[-2] for line in table.splitlines() if line.startswith("|")]
    return {name for cell in cells for name in re.findall(r"`([\w.]+)`", cell)}


@pytest.mark.slow
def test_the_page_lists_every_module_that_both_simulators_reach():
    assert shared() - listed() == set(), (
        "Both simulators now use these modules of `scenarios`. Give one of them code of its own, "
        "or list them in docs/methods/simulators.md and test them against hand calculations."
    )


def test_a_newly_shared_module_is_found_however_it_is_imported(tmp_path):
    files = {
        "twin/a.py": "def late():\n    from scenarios.kind import direct\n",
        "twin/b.py": "import scenarios.kind.between\nimport scenarios.kind.own\n",
        "optimizer/a.py": "from scenarios.kind.direct import x\nimport scenarios.kind.deep\n",
        "scenarios/kind/between.py": "from .deep import y\n",
        **{f"scenarios/kind/{name}.py": "" for name in ("direct", "deep", "own")},
    }
    for name, text in files.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    assert shared(tmp_path) == {"kind.direct", "kind.deep"}


@pytest.mark.parametrize("name", kind_names())
def test_the_report_of_each_kind_says_what_is_shared(name):
    result = twinloop.open_run(ROOT / "tests" / "stored_runs" / "1" / name)
    assert kind_of(name).shared
    assert kind_of(name).shared in trust_section(result).text
