"""The dashboard: streamlit run app.py"""

from pages.parts.shell import run_app

run_app()
