from ._quality_control import QCResult as QCResult  # SHIM
from ._quality_control import run_qc as run_qc  # SHIM
