"""Text in a CSV file."""


def text_cell(text: str) -> str:
    """An apostrophe keeps text that looks like a formula from being taken for one."""
    return "'" + text if text.startswith(("\t", "\r")) or text.lstrip().startswith(("=", "+", "-", "@")) else text


def text_of_cell(cell: str) -> str:
    return cell[1:] if cell.startswith("'") and text_cell(cell[1:]) == cell else cell
