"""The lowest levels of one block, with error bounds. Nothing here knows of symmetries."""
