"""`python -m jgt_ros` is the `jgt` command."""

import sys

from jgt_ros.cli.main import main

if __name__ == "__main__":
    sys.exit(main())
