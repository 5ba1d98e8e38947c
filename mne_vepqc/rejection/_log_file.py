from ._log import plain_json as plain_json  # SHIM
