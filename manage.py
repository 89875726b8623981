#!/usr/bin/env python
from pathlib import Path

from bonnefin.cli import main
from bonnefin.translations.compiling import compile_catalogues

if __name__ == "__main__":
    # An installed copy has its translations compiled by the build; a checkout keeps them fresh here.
    compile_catalogues(Path(__file__).parent)
    main()
