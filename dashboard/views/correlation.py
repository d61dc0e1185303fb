"""Does the coarse simulator predict the twin?"""

from dashboard import session
from dashboard.parts import controls, needs, progress, reports, show
from twinloop.workspace.jobs import ApiCall


def main() -> None:
    """Draw the page for the correlation study."""
    scenario = needs.scenario()
    show.text(
        "The search scores plans in a fast, coarse simulator. The twin is slow, and nearer to the "
        "real day. This study runs random plans and good plans through both, to see whether a plan "
        "that looks better to the search really is better."
    )
    if progress.is_shown_for("correlate"):
        return
    seconds = controls.seconds("Time to spend", (10, 30, 60, 300, 900), 30, "correlate-seconds")
    arguments = controls.advanced(scenario, seconds, "correlate")
    if progress.start_button("Run the study"):
        progress.start(ApiCall("correlate", session.desk().scenario, arguments), scenario.name)
    if run := session.run("correlate"):
        reports.study(run)


main()
