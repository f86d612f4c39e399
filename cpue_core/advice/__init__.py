"""What the user should know about a run: warnings, cautions and the checklist."""
