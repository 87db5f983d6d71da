"""Tours that need no file: one orbit, or a visit to the most notable clusters."""

from typing import Any

import numpy as np

from astralview.data.columns import number_as_text
from astralview.scene.document import Document
from astralview.support.text import short_count
from astralview.support.types import Size
from astralview.tour import paths, places
from astralview.tour.keys import Key

_STOPS, _FEWEST_SHARE = 4, 0.005


def orbit(document: Document, size: Size, seconds: float) -> list[Key]:
    """One even turn, so that the video loops."""
    document.settle(size)
    start = paths.key_for(document, paths.orbit_start(document, size))
    return [start | {"orbit": 360, "seconds": seconds, "ease": "linear"}]


def _notable(clusters: list[dict[str, Any]], spreads: list[float]) -> dict[int, str]:
    """Places in the list, with the reason for each: size, density, and then means far from the other clusters'."""
    counts = np.array([each["count"] for each in clusters], float)
    is_large = counts >= _FEWEST_SHARE * counts.sum()
    density = is_large * counts / np.maximum(spreads, 1e-9 * (max(spreads) or 1)) ** 3
    reasons = [(int(counts.argmax()), "The largest cluster"), (int(density.argmax()), "The densest cluster")]
    oddities = []
    for name in clusters[0]["means"]:
        means = np.array([each["means"].get(name) for each in clusters], float)
        if (known := np.isfinite(means) & is_large).sum() > 2 and np.ptp(means[known]):
            scores = np.where(known, (means - means[known].mean()) / means[known].std(), 0)
            at, usual = int(np.abs(scores).argmax()), np.average(means[known], weights=counts[known])
            own, overall = (number_as_text(float(value), digits=3) for value in (means[at], usual))
            reason = f"The {'highest' if scores[at] > 0 else 'lowest'} mean {name}: {own}, against {overall} overall"
            oddities.append((-abs(scores[at]), at, reason))
    centres = np.array([each["center"] for each in clusters])
    gaps = np.linalg.norm((centres - centres.mean(axis=0)) / (np.ptp(centres, axis=0) + 1e-300), axis=1) * is_large
    chosen: dict[int, str] = {}
    for at, reason in [
        *reasons,
        *(each[1:] for each in sorted(oddities)),
        (int(gaps.argmax()), "The farthest cluster"),
    ]:
        chosen.setdefault(at, reason)
    return dict(list(chosen.items())[:_STOPS])


def automatic(document: Document, size: Size) -> list[Key]:
    """An overview, the most notable clusters, and the overview again. A layer with no rows gets a closer look."""
    document.settle(size)
    state, cloud = document.state, document.layer.state.row_set
    turn: Key = {} if document.base.is_flat else {"orbit": 35}
    count = f"{short_count(state.rows)} rows" if cloud else f"{short_count(state.rows)} cells"
    keys = [{"home": True, "title": state.name, "caption": count, "seconds": 4} | turn]
    survey = places.survey_of(document) if cloud else None
    if cloud and survey and (found := survey.clusterings[cloud.step]):
        clusters = survey.summaries(cloud.step)
        total = sum(each["count"] for each in clusters)
        for at, reason in _notable(clusters, np.sqrt(found.covariances.trace(axis1=1, axis2=2)).tolist()).items():
            each = clusters[at]
            caption = f"{reason}\n{short_count(each['count'])} rows ({each['count'] / total:.0%})  ·  {each['shape']}"
            keys.append({"cluster": each["cluster"], "caption": caption, "seconds": 4, "hold": 1.5} | turn)
    else:
        keys.append({"zoom": 3, "seconds": 5, "hold": 1} | turn)
    return [*keys, {"home": True, "seconds": 4, "hold": 1}]


def stretched(keys: list[Key], seconds: float) -> list[Key]:
    """To last this long."""
    factor = seconds / sum(key["seconds"] + key.get("hold", 0) for key in keys)
    return [key | {name: key[name] * factor for name in ("seconds", "hold") if name in key} for key in keys]
