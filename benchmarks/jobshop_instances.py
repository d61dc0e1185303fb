"""What the job shop's benchmark shares with that of its peer."""

from collections.abc import Iterator
from statistics import mean

from benchmarks.common import print_table
from benchmarks.inputs import BEST_KNOWN

COMPARED = {
    "jobshop": tuple(BEST_KNOWN["jobshop"]),
    "flexible_jobshop": tuple(BEST_KNOWN["flexible_jobshop"]),
    "operators": tuple(BEST_KNOWN["operators"]),
    "assembly": tuple(BEST_KNOWN["assembly"]),
    "wt_sds": ("wt_sds_5", "wt_sds_45", "wt_sds_65", "wt_sds_85", "wt_sds_105"),
}


def gap_table(values: Iterator[tuple[str, float | None]], family: str) -> None:
    best, gaps = BEST_KNOWN[family], []

    def rows() -> Iterator[list[str]]:
        for name, value in values:
            if value is None:
                yield [name, f"{best[name]:,.0f}", "no schedule", ""]
                continue
            gaps.append(100 * (value - best[name]) / max(1.0, best[name]))
            yield [name, f"{best[name]:,.0f}", f"{value:,.0f}", f"{gaps[-1]:.2f}%"]
        yield ["mean", "", "", f"{mean(gaps):.2f}%" if gaps else ""]

    reference = "Lower bound" if family == "assembly" else "Best known"
    print_table(["Instance", reference, "Found", "Gap"], rows())
