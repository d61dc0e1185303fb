"""What the catching kind's table `distributions` may describe."""

from scenarios.activities import Activity, breakdowns_of, named_in

ACTIVITIES = (
    Activity("catching", named_in("squads.squad")),
    Activity(
        "travel",
        named_in("squads.squad", "lorries.lorry"),
        ("travelling", "returning", "driving out", "driving loaded"),
    ),
    Activity("unloading", named_in("lorries.lorry")),
    Activity("processing", named_in("factories.factory")),
    *breakdowns_of(
        named_in("lorries.lorry", "factories.factory"),
        "driving out",
        "driving loaded",
        "processing",
    ),
)
