"""Sums of money, as they are written. A fleet's currency is a label: nothing is converted."""

import re

# Each sign with the codes that it may stand for.
_SIGNS = {
    "$": "USD CAD AUD NZD SGD HKD MXN CLP COP ARS NAD",
    "US$": "USD",
    "C$": "CAD",
    "CA$": "CAD",
    "A$": "AUD",
    "AU$": "AUD",
    "NZ$": "NZD",
    "R$": "BRL",
    "€": "EUR",
    "£": "GBP",
    "¥": "JPY CNY",
    "₹": "INR",
    "Rs": "INR PKR",
    "₩": "KRW",
    "₺": "TRY",
    "R": "ZAR",
    "Rp": "IDR",
    "RM": "MYR",
    "kr": "SEK NOK DKK ISK",
    "zł": "PLN",
    "Kč": "CZK",
    "Ft": "HUF",
    "Fr": "CHF",
    "S/": "PEN",
}
_CODES = {sign.casefold(): set(codes.split()) for sign, codes in _SIGNS.items()}
_CODES |= {code.casefold(): {code} for codes in _SIGNS.values() for code in codes.split()}
_AROUND_DIGITS = re.compile(r"(\D*?)\s*(-?[.,]?\d(?:.*\d)?)(?:[.,][-–])?\s*(\D*)", re.DOTALL)


def with_currency(amount: str, currency: str | None) -> str:
    """$520,000 or R 25,000: letters stand apart from the digits, and a sign does not."""
    if not currency:
        return amount
    digits = amount.lstrip("−-")
    gap = "\N{NO-BREAK SPACE}" if currency[-1].isalpha() else ""
    return f"{amount.removesuffix(digits)}{currency}{gap}{digits}"


def per(age_unit: str) -> str:
    """Such as "per day"."""
    return f"per {age_unit.removesuffix('s') or age_unit}"


def money_label(label: str, currency: str | None) -> str:
    return f"{label} ({currency})" if currency else label


def cost_rate_label(age_unit: str, currency: str | None) -> str:
    return money_label(f"Cost {per(age_unit)}", currency)


def without_currency(text: str, currency: str | None) -> tuple[str, str | None]:
    """The number in a typed sum, and the currency written beside it. Anything else, such as the k of 520k, stays."""
    if parts := _AROUND_DIGITS.fullmatch(re.sub(r"(?<=[^\W\d])\.", " ", text)):  # the point of "Rs." is no decimal
        signs = [side.strip() for side in (parts[1], parts[3]) if side.strip()]
        if all(sign.casefold() in (*_CODES, (currency or "").casefold().rstrip(".")) for sign in signs):
            return parts[2], max(signs, key=len, default=None)
    return text, None


def are_different(currency: str, other: str) -> bool:
    """Whether two signs or codes surely name different currencies."""
    one, another = (_CODES.get(name.casefold()) for name in (currency, other))
    return bool(one and another and one.isdisjoint(another))
