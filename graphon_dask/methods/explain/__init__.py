"""Why the clusters are what they are, in the words of the field."""
