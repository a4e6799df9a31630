"""The parts of a page that needs no network. All text is escaped here."""

import base64
from collections.abc import Iterable, Sequence
from html import escape
from pathlib import Path

from wearline.errors import InputError

_STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; color: #1c2630; background: #fff; max-width: 62rem; margin: auto;
       padding: 1rem; overflow-wrap: break-word }
h2 { margin-top: 2.5rem; border-bottom: 1px solid #ccd3da }
h4 { margin: 1.2rem 0 0 }
.verdict { background: #f1f5f9; border-left: 4px solid #0072b2; padding: .1rem 1rem; font-size: 1.1rem }
.caution { background: #fff6e5; border-left: 4px solid #d55e00; padding: .1rem 1rem; margin-bottom: 1rem }
.pair { display: grid; grid-template-columns: repeat(auto-fit, minmax(min(24rem, 100%), 1fr)); gap: 0 2rem }
.scroll { overflow-x: auto }
img { width: 100%; max-width: 36rem }
.wide img { max-width: none }
table { border-collapse: collapse; width: 100%; margin: .6rem 0; font-variant-numeric: tabular-nums }
th, td { padding: .25rem .5rem; border-bottom: 1px solid #e3e8ed; text-align: right; vertical-align: top }
th { background: #f1f5f9 }
th:first-child, td:first-child, .words th, .words td { text-align: left }
.brief td:first-child { white-space: nowrap }
.brief td:nth-child(3):not(:last-child) { min-width: 5.5rem }
summary { cursor: pointer; color: #005a8e }
"""


def paragraphs(lines: Iterable[str]) -> str:
    return "".join(f"<p>{escape(line)}</p>" for line in lines)


def table(header: Sequence[str], rows: Iterable[Sequence[str]], kind: str = "figures") -> str:
    head = "".join(f'<th scope="col">{escape(cell)}</th>' for cell in header)
    body = "".join("<tr>" + "".join(f"<td>{escape(cell)}</td>" for cell in row) + "</tr>" for row in rows)
    return f'<div class="scroll"><table class="{kind}"><tr>{head}</tr>{body}</table></div>'


def image(svg: str, description: str) -> str:
    return (
        f'<img alt="{escape(description)}" src="data:image/svg+xml;base64,{base64.b64encode(svg.encode()).decode()}">'
    )


def page(title: str, parts: Iterable[str]) -> str:
    head = (
        '<!doctype html><html lang="en"><head><meta charset="utf-8">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        '<meta http-equiv="Content-Security-Policy" content="default-src \'none\'; img-src data:; '
        "style-src 'unsafe-inline'\">",
        f"<title>{escape(title)}</title><style>{_STYLE}</style></head><body>",
    )
    return "\n".join([*head, *parts, "</body></html>\n"])


def check_page_path(path: Path) -> None:
    if path.suffix.casefold() not in (".html", ".htm") or path.is_dir() or not path.parent.is_dir():
        raise InputError(f"cannot write the report to {path}; name an .html file in an existing folder")
