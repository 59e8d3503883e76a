"""Positions in the plane: of graphs on a map, and of nodes in a drawing."""
