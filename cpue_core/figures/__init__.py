"""Plotly figures, shared by the dashboard, the report and the Python API."""
