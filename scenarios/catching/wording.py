"""Amounts as they stand in a message."""


def minutes(amount: float) -> str:
    text = f"{amount:,.2f}".rstrip("0").rstrip(".")
    return f"{text} minute{'' if text == '1' else 's'}"
