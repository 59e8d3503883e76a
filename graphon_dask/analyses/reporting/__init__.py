"""What a report needs from the workers and the store."""
