"""What a dispatcher should know about a plan."""

from collections import Counter

from twinloop.display import number, percent
from twinloop.kinds.delivery.rejections import BOTH, EITHER, LEFT_OUT, MIXERS, VEHICLES
from twinloop.kinds.delivery.timeline import is_at_risk
from twinloop.kinds.record import SAFE_CHANCE
from twinloop.result import Result
from twinloop.risk import Risk

LACKS = {
    MIXERS: "a mixer",
    VEHICLES: "a vehicle",
    BOTH: "both a mixer and a vehicle",
    EITHER: "a mixer and a vehicle at the same start",
}


def findings(result: Result) -> list[str]:
    found = (_accepted(result), _gap(result), _extra(result), _risk(result))
    return [sentence for sentence in found if sentence]


def _accepted(result: Result) -> str:
    accepted, rejected = len(result.rows("plan")), result.rows("rejected")
    if not rejected:
        return "Every order is accepted."
    sentence = f"The plan accepts {accepted:,} of {accepted + len(rejected):,} orders."
    causes = Counter(row["blocked_by"] for row in rejected)
    cause, count = causes.most_common(1)[0]
    if cause in LACKS:
        sentence += f" Of the rest, {count:,} lack {LACKS[cause]}."
    if causes[LEFT_OUT]:
        sentence += f" {causes[LEFT_OUT]:,} would each fit in room that the plan keeps free."
    return sentence


def _gap(result: Result) -> str:
    bound, profit = result.summary.get("bound"), result.nominal["profit"]
    if not bound or bound <= profit or result.summary["optimal"]:
        return ""
    sentence = (
        f"If nothing goes wrong it earns {number(profit)}, and no plan can earn more than "
        f"{number(bound)}: a gap of {percent((bound - profit) / bound)}."
    )
    if result.twin and result.scenario.is_random and result.summary["method"] == "auto":
        sentence += " It was chosen for what it earns when times vary, which can mean more slack."
    return sentence


def _extra(result: Result) -> str:
    parts = [
        f"one more {row['one_more']} would earn "
        + (number(row["earns"]) if row["proven"] else f"about {number(row['earns'], 2)}")
        + (" (proven)" if row["proven"] else "")
        for row in sorted(result.rows("extra_capacity"), key=lambda row: -row["earns"])
    ]
    return f"If nothing goes wrong, {', and '.join(parts)}." if parts else ""


def _risk(result: Result) -> str:
    risky = list(filter(is_at_risk, result.rows("plan")))
    if not risky:
        return ""
    worst = max(risky, key=lambda row: row["profit"] - row["expected_profit"])
    return (
        f"The chance of meeting the window is below {SAFE_CHANCE:.0%} for {len(risky):,} of the "
        f"accepted orders. Most is lost on {worst['order']}, which is on time "
        f"{Risk.of(result.summary).how_often(worst['on_time_chance'])}: ask for a later window."
    )
