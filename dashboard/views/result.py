"""The plan, and how it holds up."""

from dashboard.parts import needs, reports

reports.plan(needs.plan())
