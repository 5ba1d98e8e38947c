from ._rejection import plot_rejected as plot_rejected  # SHIM
from ._rejection import plot_stages as plot_stages  # SHIM
