"""What the factories are assembled from."""
