"""Finding out which flicker a person looked at, as a brain-computer interface does."""
