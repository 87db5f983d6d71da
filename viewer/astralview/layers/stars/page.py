"""Stars for a page. A sample of them is brighter, so that it gives the light of all."""

from astralview.layers.stars.accumulator import exposed
from astralview.layers.stars.state import StarsState
from astralview.render.cloud.visibility import LeafVisibility
from astralview.render.frame import FrameState
from astralview.render.page_parts import PagePart, fair_rows, shown_columns


def page_parts(frame: FrameState[StarsState], labels: str | None, share: float) -> list[PagePart]:
    state, rows = frame.state, fair_rows(frame.state, share)
    table = state.selector.columns(rows, names := shown_columns(state, labels))
    light, tone = exposed(state, frame, LeafVisibility(state, frame.view, 24), 24)
    arrays = {"colors": state.colors(table)}
    if light.horizon:
        arrays["ages"] = light.horizon / (rows.zindex + 1.0)
    numbers = {
        "exposure": light.exposure,
        "gain": 1 if light.horizon else 1 / share,
        "spread": light.spread,
        "wideFlux": light.wide_flux,
        "isSmooth": light.is_smooth,
        "halo": light.halo,
        "knee": tone.knee,
        "white": tone.white,
    }
    return [PagePart("light", state.positions(rows), arrays, numbers, table.select(names), share)]
