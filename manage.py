#!/usr/bin/env python
from bonnefin.cli import main

if __name__ == "__main__":
    main()
