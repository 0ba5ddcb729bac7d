"""``python -m astropy_binorbits``, the same as ``binorbits``."""

import sys

from ._cli import main

if __name__ == "__main__":
    sys.exit(main())
