"""What fills a store: graphs, distance tiles and results."""
