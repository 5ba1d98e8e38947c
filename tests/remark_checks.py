"""Checks on remarks by their codes and values, which a new wording cannot break."""

from contextlib import contextmanager

import pytest

from mne_vepqc._remarks import collect_notes, collect_warnings


def codes(remarks):
    return [remark.code for remark in remarks]


def find(remarks, code, **values):
    """Return the first remark of a code that has these values."""
    for remark in remarks:
        if remark.code == code and all(remark.values[k] == values[k] for k in values):
            return remark
    pytest.fail(f"No {code} with {values} among {list(remarks)}")


@contextmanager
def warns(code, also=(), **values):
    """Expect a warning of this code and these values, and no codes but those named."""
    with collect_warnings() as remarks:
        yield remarks
    find(remarks, code, **values)
    assert set(codes(remarks)) <= {code, *also}, remarks


@contextmanager
def notes(code, **values):
    """Expect a note of this code and these values."""
    with collect_notes() as remarks:
        yield remarks
    find(remarks, code, **values)
