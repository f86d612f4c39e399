from cpue_core.cli import entry

raise SystemExit(entry())
