from ._response import plot_precision as plot_precision
from ._response import plot_response as plot_response
from ._response import plot_spectrum as plot_spectrum
from ._response import plot_split_half as plot_split_half
from ._response import plot_trial_latencies as plot_trial_latencies
from ._ssvep import plot_snr_spectrum as plot_snr_spectrum
from ._ssvep import plot_ssvep_power as plot_ssvep_power
