"""From distances to clusters."""
