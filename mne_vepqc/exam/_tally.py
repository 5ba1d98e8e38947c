from ..report._rejection import describe_overlap as describe_overlap  # SHIM
from ..report._rejection import failure_table as tally  # noqa: F401  # SHIM
