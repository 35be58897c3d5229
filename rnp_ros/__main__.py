"""`python -m rnp_ros` is `rnp`."""

import sys

from rnp_ros.cli.main import main

if __name__ == "__main__":
    sys.exit(main())
