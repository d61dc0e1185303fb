"""What the job shop's benchmark shares with that of its peer."""

from collections.abc import Iterator
from pathlib import Path
from statistics import mean

from benchmarks.common import print_table

COMPARED = {
    "jobshop": ("ft10", "la21", "la29", "la38", "abz7", "swv01", "ta01", "ta21", "ta41"),
    "flexible_jobshop": ("mk02", "mk05", "mk06", "mk07", "mk10"),
    "wt_sds": ("wt_sds_5", "wt_sds_45", "wt_sds_65", "wt_sds_85", "wt_sds_105"),
}


def instance_file(data: Path, family: str, name: str) -> Path:
    return next((data / "public" / family).glob(f"{name}.*"))


def gap_table(values: Iterator[tuple[str, float | None]], best: dict[str, float]) -> None:
    gaps = []

    def rows() -> Iterator[list[str]]:
        for name, value in values:
            if value is None:
                yield [name, f"{best[name]:,.0f}", "no schedule", ""]
                continue
            gaps.append(100 * (value - best[name]) / max(1.0, best[name]))
            yield [name, f"{best[name]:,.0f}", f"{value:,.0f}", f"{gaps[-1]:.2f}%"]
        yield ["mean", "", "", f"{mean(gaps):.2f}%" if gaps else ""]

    print_table(["Instance", "Best known", "Found", "Gap"], rows())
