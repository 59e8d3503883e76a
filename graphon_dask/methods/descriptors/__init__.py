"""What is computed from each graph alone, and the distances between the results."""
