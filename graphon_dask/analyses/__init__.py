"""Each question about a collection, answered once."""
