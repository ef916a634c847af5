"""The backends, which implement `measuring.backend.Backend`, and their lookup by name."""
