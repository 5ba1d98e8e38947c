"""Where progress bars appear."""

import io

import mne
import pytest

from mne_vepqc._threads import in_order, working_alone


@pytest.mark.parametrize("terminal", [True, False])
def test_only_a_terminal_gets_a_bar_and_only_if_it_is_wanted(monkeypatch, terminal):
    stream = io.StringIO()
    stream.isatty = lambda: terminal
    monkeypatch.setattr("sys.stderr", stream)
    monkeypatch.setattr("mne_vepqc._progress._DELAY", 0)

    def shown(label):
        assert list(in_order(abs, [-1, 2], label)) == [1, 2]
        return label in stream.getvalue()

    with mne.use_log_level("warning"):
        assert not shown("Quiet")
        with working_alone(2):
            assert shown("Command") == terminal
    with mne.use_log_level("info"):
        assert shown("Library") == terminal
