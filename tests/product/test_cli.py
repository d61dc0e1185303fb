import os
import signal
import subprocess
import sys

import pytest

from tests.product.helpers import QUICK_FLAGS, cli, command, rows_of, summary_of

pytestmark = pytest.mark.slow


def test_from_an_example_workbook_to_a_plan(tmp_path, depot_run):
    book = tmp_path / "mine.xlsx"
    assert "depot" in cli("example").stdout
    assert cli("example", "depot", book).returncode == 0
    assert "sound warehouse" in cli("check", book).stdout
    done = cli("plan", book, "--out", tmp_path / "run", *QUICK_FLAGS)
    assert done.returncode == 0, done.stderr
    assert all(word in done.stdout for word in ("Baseline", "Difference", "95% interval"))
    assert rows_of(tmp_path / "run" / "plan.csv") == rows_of(depot_run.folder / "plan.csv")
    assert "exists already" in cli("example", "depot", book).stderr


def test_a_plan_that_breaks_a_rule_exits_with_1_and_names_it(tmp_path, depot_run):
    first, *rest = depot_run.plan["order"]
    (tmp_path / "plan.csv").write_text("\n".join(["order", "[bold]X", *rest]))
    done = cli("validate", "depot", "--plan", tmp_path / "plan.csv", "--out", tmp_path / "run")
    assert done.returncode == 1
    assert first in done.stdout
    assert "[bold]X" in done.stdout
    assert not summary_of(tmp_path / "run")["feasible"]


@pytest.mark.parametrize(
    ("words", "complaint"),
    [
        (["check", "nowhere"], "nowhere"),
        (["check", "depot", "--set", "forklits=3"], "forklifts"),
        (["check", "depot", "--set", "forklifts"], "KEY=VALUE"),
        (["plan", "depot"], "--out"),
        (["events", ".", "--out", "x.csv"], "no run folder"),
    ],
)
def test_bad_input_exits_with_2_and_no_traceback(tmp_path, words, complaint):
    done = cli(*words, cwd=tmp_path)
    assert done.returncode == 2
    assert complaint in done.stderr
    assert "Traceback" not in done.stderr


@pytest.mark.skipif(os.name != "posix", reason="needs process groups")
def test_ctrl_c_saves_the_best_plan_so_far(tmp_path):
    words = command("plan", "depot", "--out", tmp_path / "run", "--seconds", 9999, "--workers", 2)
    with subprocess.Popen(
        words,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        next(line for line in process.stderr if "Searching" in line)
        os.killpg(process.pid, signal.SIGINT)
        assert "Traceback" not in process.stderr.read()
    assert process.returncode == 0
    assert summary_of(tmp_path / "run")["stopped"]


def python(code, cwd=None):
    return subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, cwd=cwd, check=False
    )


def test_a_users_own_scenarios_file_is_named(tmp_path):
    (tmp_path / "scenarios.py").write_text("")
    assert "hides Twinloop's own package 'scenarios'" in python("import twinloop", tmp_path).stderr


def test_checking_a_scenario_imports_no_heavy_library():
    heavy = "{'numba', 'pandas', 'plotly', 'scipy', 'streamlit'}"
    done = python(
        f"import sys, twinloop.cli; twinloop.check('depot'); print({heavy} & set(sys.modules))"
    )
    assert done.stdout.strip() == "set()"


def test_a_second_start_compiles_nothing(depot_run):
    done = python(
        "import twinloop; from numba.core import event\n"
        "with event.install_recorder('numba:compile') as compilations:\n"
        "    twinloop.plan('depot', evaluations=1500, replications=3, workers=1)\n"
        "print(len(compilations.buffer))"
    )
    assert done.stdout.strip() == "0", done.stderr
