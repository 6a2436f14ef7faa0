from climlife.cli import main

raise SystemExit(main())
