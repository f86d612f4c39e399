"""From files as people save them to tables of clean columns."""
