"""Edge columns: the one path from a table of edges, be it text, Arrow or a DataFrame, to graphs."""
