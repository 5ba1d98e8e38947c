"""The page on which a reader corrects and accepts results, and its server."""
