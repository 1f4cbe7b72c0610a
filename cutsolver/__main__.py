import sys

from cutsolver.cli import main

sys.exit(main())
