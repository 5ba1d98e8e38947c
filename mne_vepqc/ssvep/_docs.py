from .._docs import fill_doc as shared_docs  # noqa: F401  # SHIM
