"""The manual's pages, and the blocks in them."""

import re
from pathlib import Path

PAGES = [Path("README.md"), *sorted(Path("docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.M | re.S)


def commands(page):
    """Indented lines and inline code, in their order."""
    text = re.sub(r"^```.*?^```", "", page.read_text(), flags=re.M | re.S)
    found = re.findall(r"^    (\S.*)$|`([^`\n]+)`", text, re.M)
    return [(re.sub(r" +#.*", "", line or inline), bool(line)) for line, inline in found]
