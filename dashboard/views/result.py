"""The plan, how it holds up, and dates for new jobs."""

from dashboard.parts import needs, quoting, reports

run = needs.plan()
reports.plan(run)
quoting.form(run)
