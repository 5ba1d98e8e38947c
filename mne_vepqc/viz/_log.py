from ._rejection import plot_log as plot_log  # SHIM
from ._rejection import plot_statistics as plot_statistics  # SHIM
