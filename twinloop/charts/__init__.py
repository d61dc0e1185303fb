"""Plotly charts that the reports and the dashboard share. Plotly is imported on first use."""
