"""Our Plotly figures, drawn again by Matplotlib: Plotly cannot make a picture without a browser."""
