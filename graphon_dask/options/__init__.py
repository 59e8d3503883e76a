"""Every option, declared once for the flags, the job files and the Python calls."""
