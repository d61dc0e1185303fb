import csv
import json
import subprocess
import sys

QUICK = {"evaluations": 1500, "replications": 3, "workers": 1}
QUICK_FLAGS = [word for name, value in QUICK.items() for word in (f"--{name}", value)]


def command(*words):
    return [sys.executable, "-m", "twinloop", *map(str, words)]


def cli(*words, **options):
    return subprocess.run(command(*words), capture_output=True, text=True, check=False, **options)


def summary_of(folder):
    return json.loads((folder / "summary.json").read_text(encoding="utf-8"))


def rows_of(path):
    with path.open(newline="", encoding="utf-8-sig") as file:
        return list(csv.DictReader(file))


def contents_of(folder):
    return {str(p.relative_to(folder)): p.read_bytes() for p in folder.rglob("*") if p.is_file()}
