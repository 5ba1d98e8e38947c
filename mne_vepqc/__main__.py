"""``python -m mne_vepqc`` is the ``mne-vepqc`` command."""

from .commands._cli import main

if __name__ == "__main__":
    raise SystemExit(main())
