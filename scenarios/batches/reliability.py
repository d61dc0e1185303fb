"""A batch from Python: what do breakdowns cost the depot?

python scenarios/batches/reliability.py runs/reliability
"""

import sys

import twinloop


def main(out: str) -> None:
    runs = twinloop.batch(
        {
            "scenarios": ["depot"],
            "seeds": 2,
            "evaluations": 20_000,
            "replications": 10,
            "settings": {"mtbf_minutes": 300},
            "sweep": {"mttr_minutes": [10, 60]},
        },
        out,
    )
    print(runs.groupby("mttr_minutes")[["mean_time_at_dock", "average_inventory"]].mean())


if __name__ == "__main__":
    main(sys.argv[1] if len(sys.argv) > 1 else "runs/reliability")
