"""An office on disk: its folders, settings and checkpoints."""
