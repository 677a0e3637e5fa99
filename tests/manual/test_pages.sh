#!/bin/sh
command -v python3 > /dev/null || { echo "skipped: there is no python3"; exit 0; }
MAKEFLAGS='' exec python3 -B tests/manual/check_pages.py
