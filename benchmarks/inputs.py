"""The benchmarks' inputs: generated scenarios, public instances and their best-known values.

Every benchmark on a synthetic scenario runs from a clone. Given a data folder, it takes the
scenario of the same name from there instead. docs/methods/benchmark-data.md describes that folder.

python -m benchmarks.inputs FOLDER writes the generated scenarios there, for `twinloop` to read.
"""

import argparse
from collections.abc import Callable, Collection
from pathlib import Path
from typing import Any

from scenarios.allocation import generator as allocation
from scenarios.delivery.generator import concrete_day
from scenarios.files.reader import read_scenario
from scenarios.files.writer import write_scenario
from scenarios.jobshop import generator as jobshop
from scenarios.scenario import Contents, Scenario
from scenarios.warehouse import generator as warehouse

# By family and instance. docs/methods/benchmark-data.md says which of them are proven optima.
BEST_KNOWN: dict[str, dict[str, float]] = {
    "jobshop": {
        **{"ft10": 930, "la21": 1046, "la29": 1152, "la38": 1196, "abz7": 656},
        **{"swv01": 1407, "ta01": 1231, "ta21": 1642, "ta41": 2005},
    },
    "flexible_jobshop": {"mk02": 26, "mk05": 172, "mk06": 57, "mk07": 139, "mk10": 193},
    "operators": {
        **{"mk01w": 38, "mk02w": 26, "mk03w": 184, "mk04w": 56, "mk05w": 166},
        **{"mk06w": 58, "mk07w": 137, "mk08w": 483, "mk09w": 287, "mk10w": 199},
    },
    # These are lower bounds.
    "assembly": {
        **{"DAFJS01": 257, "DAFJS09": 444, "DAFJS13": 626, "DAFJS21": 747, "DAFJS29": 609},
        **{"YFJS05": 445, "YFJS17": 1133, "YFJS20": 968},
    },
    "wt_sds": {
        f"wt_sds_{number}": value
        for number, value in {
            **{1: 453, 5: 4054, 11: 2785, 24: 761, 31: 0, 41: 69102, 45: 58935, 51: 49208},
            **{61: 75916, 65: 126696, 71: 145007, 81: 383485, 85: 554766, 91: 339933},
            **{101: 352990, 105: 450806, 111: 342752},
        }.items()
    },
    "gap": {
        **{"gap1-0": 261, "gap12-0": 974, "c05100": 1931, "c10200": 2806, "c20400": 4782},
        **{"d05100": 6353, "d10100": 6347, "e10100": 11577},
    },
    "sscflp": {
        f"holmberg_p{number}": value
        for number, value in {1: 8848, 13: 8252, 25: 11630, 41: 6589, 56: 21103}.items()
    },
}
HELP = "docs/methods/benchmark-data.md says where to get the public instances and where they go."


def paper_brewery() -> Scenario:
    """At the size of Whitley et al., and like theirs with no releases, due times or layout."""
    plain = {"layout": False, "dated": False, "downtime": False, "forklifts": None}
    return warehouse.generate(525, docks=(39, 19), **plain)


def press_shop() -> Contents:
    """At the size of Bean and Norman's problems: 350 jobs on two machines, with tools and stops.

    Every third job is due at its release, so that there is inherent tardiness as in theirs.
    """
    contents = jobshop.generate(jobs=350, stages=1, machines_per_stage=2)
    for job in contents["jobs"][::3]:
        job["due"] = job["release"]
    return contents


# By the name of a scenario in the data folder: what stands in for it in a clone.
GENERATED: dict[str, Callable[[], Any]] = {
    "brewery": paper_brewery,
    "press-shop": press_shop,
    "poultry-day": lambda: "poultry",
    "concrete-day": concrete_day,
    "network": allocation.generate,
}


def synthetic(data: Path | None, name: str) -> Scenario:
    """The scenario from the data folder if there is one, and else its generated stand-in."""
    if data is not None and (data / "scenarios").is_dir():
        print(f"Scenario: {data / 'scenarios' / name}\n")
        return read_scenario(data / "scenarios" / name)
    return read_scenario(GENERATED[name]())


def instance_file(data: Path | None, family: str, name: str) -> Path:
    """A public instance, at any depth under its family's folder, by our name or its source's."""
    if data is None:
        raise SystemExit(f"The instances of {family} need a data folder. {HELP}")
    folder = data / "public" / family
    stems = {name.lower(), f"{name}js", name.removeprefix("holmberg_")}
    for path in sorted(folder.rglob("*")):
        if path.stem.lower() in stems and path.suffix in ("", ".txt", ".fjs", ".instance"):
            return path
    raise SystemExit(f"The instance {name} is not in {folder}. {HELP}")


def parse_parts(parser: argparse.ArgumentParser, parts: Collection[str]) -> argparse.Namespace:
    """Read `[DATA] [PART ...]` into `data` and `parts`, beside the parser's own options."""
    parser.add_argument("parts", nargs="*", metavar="[DATA] PART", help=", ".join(parts))
    arguments = parser.parse_intermixed_args()
    words, arguments.data = arguments.parts, None
    if words and words[0] not in parts and Path(words[0]).is_dir():
        arguments.data = Path(words.pop(0))
    if unknown := [word for word in words if word not in parts]:
        parser.error(f"{unknown[0]} is neither a folder nor one of {', '.join(parts)}.")
    return arguments


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    folder = parser.parse_args().folder
    for name in GENERATED:
        write_scenario(synthetic(None, name), folder / name)
        print(folder / name)


if __name__ == "__main__":
    main()
