"""A collection of graphs, in memory or in a store, behind one interface."""
