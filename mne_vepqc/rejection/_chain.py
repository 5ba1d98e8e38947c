from ._quality_control import VEPQualityControl as VEPQualityControl  # SHIM
