"""Running a job file on Kubernetes: its manifests, and submitting them."""
