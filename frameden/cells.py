"""Text in a CSV file."""


def text_cell(text: str) -> str:
    """An apostrophe keeps text that looks like a formula from being taken for one."""
    return "'" + text if text.startswith(("\t", "\r")) or text.lstrip().startswith(("=", "+", "-", "@")) else text
