"""The dashboard: streamlit run app.py"""

from pages.parts.frame import run_app

run_app()
