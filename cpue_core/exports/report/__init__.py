"""The working paper: one list of blocks, written out as HTML and as a Word document."""
