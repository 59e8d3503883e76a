"""Job files, and submitting them to Kubernetes."""
