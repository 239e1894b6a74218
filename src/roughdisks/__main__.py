from roughdisks._cli import script

raise SystemExit(script())
