from . import datasets as datasets
from .simulation import simulate_ssvep as simulate_ssvep
from .simulation import simulate_vep as simulate_vep

__version__: str
