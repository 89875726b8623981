"""A letter as plain text, for the body of a mail and for programs."""

from collections.abc import Iterator

from documents import formats
from documents.writing import Block, Facts, Heading, Letter, Paragraph, Section


def as_text(letter: Letter) -> str:
    """A letter as plain text, tables included."""
    dated = formats.long_day(letter.dated) if letter.dated else ""
    paragraphs = [
        [*letter.letterhead, *letter.address, f"{formats.ltr(letter.reference)} · {dated}"],
        letter.recipient,
        [letter.title],
        *map(_lines, letter.body),
        letter.signed,
    ]
    return "\n\n".join(filter(None, ("\n".join(map(str, lines)) for lines in paragraphs))) + "\n"


def _lines(block: Block) -> Iterator[str]:
    match block:
        case Heading() | Paragraph():
            yield str(block.text)
        case Facts():
            yield from (_labelled(label, value) for label, value in block.items)
        case Section():
            yield str(block.title)
            for row in block.rows:
                cells = zip(block.fields, row, strict=True)
                yield "- " + " · ".join(
                    _labelled(f.title, cell) for f, cell in cells if cell not in (None, "")
                )


def _labelled(label: object, value: object) -> str:
    colon = f"{formats.NO_BREAK_SPACE}:" if formats.language() == "fr" else ":"
    text = formats.shown(value)
    return f"{label}{colon} {formats.ltr(text) if text.isascii() else text}"
