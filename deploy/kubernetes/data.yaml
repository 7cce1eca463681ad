# It holds run.toml and its inputs, then the checkpoint and the outputs.
apiVersion: v1
kind: PersistentVolumeClaim
metadata:
  name: modelpoint-data
spec:
  accessModes: [ReadWriteOnce]
  resources:
    requests: { storage: 20Gi }
---
# Mounts that volume for `kubectl cp`.
apiVersion: v1
kind: Pod
metadata:
  name: modelpoint-data
  labels: { app.kubernetes.io/name: modelpoint, app.kubernetes.io/component: data }
spec:
  automountServiceAccountToken: false
  terminationGracePeriodSeconds: 1
  securityContext:
    runAsNonRoot: true
    runAsUser: 10001
    fsGroup: 10001
    seccompProfile: { type: RuntimeDefault }
  containers:
    - name: data
      image: modelpoint
      command: [sleep, infinity]
      securityContext:
        allowPrivilegeEscalation: false
        readOnlyRootFilesystem: true
        capabilities: { drop: [ALL] }
      resources:
        requests: { cpu: 10m, memory: 64Mi }
        limits: { cpu: "1", memory: 256Mi }
      volumeMounts:
        - { name: data, mountPath: /data }
  volumes:
    - name: data
      persistentVolumeClaim: { claimName: modelpoint-data }
