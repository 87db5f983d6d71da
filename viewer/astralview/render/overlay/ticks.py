"""Round values to mark on an axis or legend, with their labels."""

import math

import numpy as np

from astralview.data.columns import LATEST
from astralview.support.steps import CLOCK_STEPS, round_step

Ticks = list[tuple[float, str]]

_MONTH = 30.44 * 86_400


def number_label(value: float, step: float) -> str:
    """With enough digits to tell it from its neighbours `step` away."""
    last = math.floor(math.log10(step) + 1e-9)
    if value and (abs(value) >= 1e10 or last >= 7 or (last < -5 and abs(value) < 1e-3)):
        text = f"{value:.{min(16, max(1, math.floor(math.log10(abs(value))) - last + 1))}g}"
    else:
        text = f"{value:{',' if abs(value) >= 1e4 else ''}.{min(16, max(0, -last)) if value else 0}f}"
    return text.replace("-", "−", 1) if value < 0 else text


def value_label(value: float, is_time: bool = False) -> str:
    """One value on its own."""
    if is_time and abs(value) < LATEST:
        return str(np.datetime64(round(value), "s")).replace("T", " ").removesuffix(" 00:00:00")
    if not value or (value == round(value) and abs(value) < 1e10):
        return number_label(value, 1)
    return number_label(value, min(abs(value) / 100, 1.0 if abs(value) < 1e10 else math.inf) or 1.0)


def exact_label(value: float, is_time: bool = False) -> str:
    """A round value, with all its digits."""
    if is_time or not value:
        return value_label(value, is_time)
    digits, _, power = f"{value:.11e}".partition("e")
    if int(power) < -3:
        return f"{digits.rstrip('0').rstrip('.')}e{int(power)}".replace("-", "−")
    return number_label(value, 10.0 ** (int(power) - len(digits.partition(".")[2].rstrip("0"))))


def linear_ticks(low: float, high: float, most: float, is_time: bool = False) -> Ticks:
    """Times are seconds since 1970."""
    least = (high / 2 - low / 2) / max(most, 1) * 2
    if not max(1e-300, 1e-15 * abs(low)) < least < 1e300:
        return [(low, value_label(low, is_time))]
    if is_time and least > 0.5 and max(-low, high) < LATEST:
        return _time_ticks(low, high, least)
    step = round_step(least)
    values = (at * step for at in range(math.ceil(low / step - 1e-9), math.floor(high / step + 1e-9) + 1))
    return [(value, number_label(value, step)) for value in values]


def _time_ticks(low: float, high: float, least: float) -> Ticks:
    if least <= CLOCK_STEPS[-1]:
        step = next(step for step in CLOCK_STEPS if step >= least)
        seconds = np.arange(math.ceil(low / step), math.floor(high / step) + 1) * step
        stamps = [str(stamp).split("T") for stamp in seconds.astype("datetime64[s]")]
        shown = 5 if step >= 60 else 8
        labels = [day if clock == "00:00:00" else clock[:shown] for day, clock in stamps]
    else:
        step = next((n for n in (1, 2, 3, 6, 12) if n * _MONTH >= least), 0) or 12 * round(
            round_step(least / _MONTH / 12)
        )
        first, last = np.array([low, high]).astype("datetime64[s]").astype("datetime64[M]").astype(int) + 1970 * 12
        months = (np.arange(first // step, last // step + 1) * step - 1970 * 12).astype("datetime64[M]")
        seconds = months.astype("datetime64[s]").astype(int)
        labels = [str(month)[: -3 if step >= 12 else None] for month in months]
    return [(float(at), label) for at, label in zip(seconds, labels, strict=True) if low <= at <= high]


def log_ticks(low: float, high: float, most: int) -> Ticks:
    first, last = math.floor(math.log10(low)), math.floor(math.log10(high))
    for factors in ((1, 2, 5), (1, 3), (1,)):
        values = [factor * 10.0**power for power in range(first, last + 1) for factor in factors]
        values = [value for value in values if low <= value <= high]
        if len(values) <= most:
            break
    if len(values) < 2:
        return linear_ticks(low, high, most - 1)
    return [(value, number_label(value, value)) for value in values[:: math.ceil(len(values) / most)]]
