"""Slow work that a page shows when it is done, so that its forms never wait for it."""

from collections.abc import Callable, Hashable
from concurrent.futures import Future, ThreadPoolExecutor, wait
from typing import TypeVar

import streamlit as st

T = TypeVar("T")
LOOK_EVERY = 0.2  # s
_STYLE = "<style>.st-key-outdated { opacity: 0.35; }</style>"


def when_done(key: Hashable, compute: Callable[[], T], draw: Callable[[T], None]) -> None:
    """`key` stands for all that `compute` depends on. Until then, the last result is drawn faint.

    Each viewer has one worker, and work that is outdated before it starts is dropped.
    """
    state = st.session_state
    if "worker" not in state:
        state["worker"] = ThreadPoolExecutor(1)
    if "work" not in state or state["work"][0] != key:
        if "work" in state:
            state["work"][1].cancel()
        state["work"] = key, state["worker"].submit(compute)
    work: Future[T] = state["work"][1]

    is_page_drawn = False

    @st.fragment(run_every=LOOK_EVERY)
    def waiting() -> None:
        """It waits in one run of its own, since Streamlit collects all garbage after each."""
        st.caption("Working it out…")
        if is_page_drawn:
            while not wait([work], LOOK_EVERY).done:
                state.get("work")  # where Streamlit may stop this run, for the viewer's next edit
            st.rerun()

    if wait([work], timeout=0.05).done:
        state["last_result"] = work.result()
        draw(state["last_result"])
        return
    st.html(_STYLE)
    if "last_result" in state:
        with st.container(key="outdated"):
            draw(state["last_result"])
    waiting()
    is_page_drawn = True
