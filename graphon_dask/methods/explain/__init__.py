"""Describe clusters and outliers in terms of the graphs' familiar statistics."""
