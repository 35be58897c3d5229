"""What a deployment keeps on disk: its saved state and its log."""
