from varboot._io.cli import main

raise SystemExit(main())
