"""The histogram over a numeric filter. It is plain HTML, since a second Plotly chart would slow every redraw."""

import numpy as np
import streamlit as st

from cpue_core.base.messages import counted
from cpue_core.samples.histogram import Histogram

_KEY = '<span class="kept"></span>Kept <span class="removed"></span>Removed <span class="dot"></span>% with the species'
_SHARE_SCALES = (0.02, 0.05, 0.1, 0.2, 0.4, 0.6, 0.8, 1.0)


def show_histogram(found: Histogram) -> None:
    """Bars count the samples, on the left scale; dots give the share that caught the species, on the right."""
    tallest = int((found.kept + found.removed).max())
    top_share = next(top for top in _SHARE_SCALES if top >= np.nan_to_num(found.share_positive).max())
    bins = "".join(_bin(found, position, tallest, top_share) for position in range(len(found.kept)))
    ticks = "".join(f'<span style="left:{place:.2%}">{_number(value)}</span>' for value, place in found.ticks().items())
    st.html(
        f'<div class="histogram"><div class="key">{_KEY}</div>'
        f'<div class="scale counts"><span>{tallest:,}</span><span>samples</span><span>0</span></div>'
        f'<div class="bins">{bins}</div>'
        f'<div class="scale"><span>{top_share:.0%}</span><span>0%</span></div>'
        f'<div class="ticks">{ticks}</div></div>'
    )
    if found.blanks_removed:
        st.caption(f"Also removes {counted(found.blanks_removed, 'sample')} with no value.")


def _bin(found: Histogram, position: int, tallest: int, top_share: float) -> str:
    kept, removed, share = found.kept[position], found.removed[position], found.share_positive[position]
    words = f"Around {_number(found.centres[position])}: {kept:,} kept, {removed:,} removed"
    # A lone stray value is what a filter is often for, so any sample at all shows.
    parts = [
        f'<span class="{kind}" style="height:max(2px,{count / tallest:.1%})"></span>'
        for kind, count in (("removed", removed), ("kept", kept))
        if count
    ]
    if not np.isnan(share):
        words += f", {share:.0%} with the species"
        parts.append(f'<span class="dot" style="bottom:{share / top_share:.1%}"></span>')
    return f'<div title="{words}">{"".join(parts)}</div>'


def _number(value: float) -> str:
    return np.format_float_positional(value, precision=10, fractional=False, trim="-").replace("-", "−")
