"""Numbers as devices and exports spell them."""

import math

MISSING_WORDS = frozenset(
    {"", "-", "#n/a", "n/a", "na", "nan", "nil", "none", "null", "unavailable", "unknown"}
)


def read_value(raw: object) -> float | None:
    """Return the number in `raw`, NaN for a missing reading, or None if it is neither.

    >>> [read_value(raw) for raw in (3, " 54.2 ", "unavailable", None, "ON", True)]
    [3.0, 54.2, nan, nan, None, None]
    """
    if isinstance(raw, str):
        if "_" in raw:  # float() would read the name "1_2" as 12
            return None
    elif raw is None:
        return math.nan
    elif isinstance(raw, bool) or not isinstance(raw, (float, int)):
        return None
    try:
        value = float(raw)
    except OverflowError:
        return math.nan
    except ValueError:
        return math.nan if str(raw).strip().lower() in MISSING_WORDS else None
    return value if math.isfinite(value) else math.nan
