"""Runs the drivers' commands that the manual prints, each page's in order in an empty folder.

The arguments, if any, choose pages. An INI block whose first line is "; NAME.ini" becomes that file.
"""

import os
import re
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from pages import PAGES, blocks, commands

BUILD = Path(os.environ.get("BUILD", "build")).resolve()
ENVIRONMENT = {
    **os.environ,
    "PATH": f"{BUILD}/bin:{os.environ['PATH']}",
    "OMPI_ALLOW_RUN_AS_ROOT": "1",
    "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1",
    "OMPI_MCA_pml": "ob1",
    "OMPI_MCA_btl": "self,vader",
    "OMPI_MCA_oob_tcp_if_include": "lo",
    "OMPI_MCA_btl_vader_single_copy_mechanism": "none",
}


def is_whole(command, on_its_own_line):
    """Inline code counts if it has an option, and nothing counts that has a word in capitals."""
    starts = re.match(r"(continuum-[a-z-]+|gmsh|mpirun) ", command)
    return starts and (on_its_own_line or " --" in command) and not re.search(r"\b[A-Z]{3,}\b", command)


def run_page(page, done):
    failures = 0
    with tempfile.TemporaryDirectory(prefix="continuum-") as name:
        folder = Path(name)
        (folder / "build").symlink_to(BUILD)
        (folder / "drivers").symlink_to(Path("drivers").resolve())
        for block in blocks(page, "ini"):
            if title := re.match(r"; (\S+\.ini)\n", block):
                (folder / title[1]).write_text(block)
        for command, on_its_own_line in commands(page):
            computation = command.split(" --out ")[0]
            if not is_whole(command, on_its_own_line) or (computation in done and not on_its_own_line):
                continue
            done.add(computation)
            start = time.monotonic()
            run = subprocess.run(command, shell=True, cwd=folder, env=ENVIRONMENT, check=False,
                                 stdin=subprocess.DEVNULL, capture_output=True, text=True)
            verdict = "ok" if run.returncode == 0 else f"FAILED\n{run.stderr[-2000:]}"
            print(f"{page}: {command}: {time.monotonic() - start:.0f} s, {verdict}", flush=True)
            failures += run.returncode != 0
    return failures


def main():
    done = set()
    failures = sum(run_page(page, done) for page in map(Path, sys.argv[1:] or PAGES))
    print(f"manual: {len(done)} commands, {failures} failed")
    return failures > 0 or not done


sys.exit(main())
