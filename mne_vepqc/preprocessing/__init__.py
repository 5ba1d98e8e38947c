"""From a continuous recording to trials: timing, reference, filter and mains."""
