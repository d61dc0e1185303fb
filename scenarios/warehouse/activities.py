"""What a warehouse's table `distributions` may describe."""

from scenarios.activities import Activity, breakdowns_of, named_in

DOCKS, LINES = named_in("docks.dock"), named_in("production.line")
ACTIVITIES = (
    Activity("arriving", DOCKS),
    Activity("loading", DOCKS),
    Activity("departing", DOCKS),
    Activity("putaway", LINES, logged_by="cause"),
    *breakdowns_of(LINES, "producing"),
)
