apiVersion: v1
kind: PersistentVolumeClaim
metadata:
  name: graphon-data
spec:
  # The driver and every worker mount it at once, and it must support file locks.
  accessModes: [ReadWriteMany]
  resources:
    requests:
      storage: 10Gi
