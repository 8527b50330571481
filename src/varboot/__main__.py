from varboot._cli import main

raise SystemExit(main())
