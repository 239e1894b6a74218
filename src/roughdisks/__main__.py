from roughdisks._cli import main

raise SystemExit(main())
