"""The model factories, one to a file, and the parts that they are assembled from."""
