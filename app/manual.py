"""The manual's pages, as they are installed with the program, and each as HTML."""

import html
import re
from importlib.metadata import metadata
from itertools import pairwise
from pathlib import Path

from markdown_it import MarkdownIt

ROOT = Path(__file__).resolve().parents[1]
"""It holds `docs` and `examples`, in a clone and in an installed package alike."""
FIRST_PAGE = ROOT / "README.md"
_HEADING = re.compile(r"^# +(.*)", re.MULTILINE)


def page_text(path: Path) -> str:
    """A page's Markdown. Raises OSError if there is no such page."""
    if path == FIRST_PAGE and not path.exists():  # A wheel has it as the package's description.
        return str(metadata("sixport").json["description"])
    return path.read_text(encoding="utf-8")


def contents() -> dict[Path, str]:
    """Each page and its title, in the order of the list at the end of the first page."""
    first = page_text(FIRST_PAGE)
    pages = sorted((ROOT / "docs").glob("*.md"))
    pages.sort(key=lambda page: first.rfind(f"docs/{page.name}") % (len(first) + 1))
    titles = {page: _HEADING.search(page_text(page)) for page in [FIRST_PAGE, *pages]}
    return {page: found[1] if found else page.stem for page, found in titles.items()}


def anchor(heading: str) -> str:
    """What a link calls a heading, by GitHub's rule."""
    return re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-")


def section(path: Path, word: str) -> str:
    """The anchor of the first section whose heading has this word, or none."""
    headings = re.findall(r"^##+ +(.*)", page_text(path), re.MULTILINE) if word else []
    return next((anchor(h) for h in headings if word.lower() in h.lower()), "")


def page_html(path: Path) -> str:
    """Any file other than a page, such as an example, is shown as it stands."""
    if path.is_dir():
        names = sorted(html.escape(item.name) for item in path.iterdir() if item.name[0].isalnum())
        items = "".join(f'<li><a href="{name}">{name}</a></li>' for name in names)
        return f"<h1>{html.escape(path.name)}</h1><ul>{items}</ul>"
    if path.suffix != ".md":
        return f"<h1>{html.escape(path.name)}</h1><pre>{html.escape(page_text(path))}</pre>"
    parser = MarkdownIt().enable("table")
    tokens = parser.parse(page_text(path))
    for token, following in pairwise(tokens):
        if token.type == "heading_open":
            token.attrSet("id", anchor(following.content))
    return parser.renderer.render(tokens, parser.options, {})
