"""The one graph type, its weights, and conversion from the objects of other libraries."""
