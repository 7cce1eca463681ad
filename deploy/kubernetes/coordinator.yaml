apiVersion: batch/v1
kind: Job
metadata:
  name: modelpoint-coordinator
spec:
  backoffLimit: 6
  # Two coordinators must not share a checkpoint.
  podReplacementPolicy: Failed
  podFailurePolicy:
    rules:
      # Bad input and a missed tolerance would come again.
      - action: FailJob
        onExitCodes: { containerName: coordinator, operator: In, values: [2, 3] }
      - action: Ignore
        onPodConditions:
          - { type: DisruptionTarget, status: "True" }
  template:
    metadata:
      labels: { app.kubernetes.io/name: modelpoint, app.kubernetes.io/component: coordinator }
    spec:
      restartPolicy: Never
      automountServiceAccountToken: false
      enableServiceLinks: false
      securityContext:
        runAsNonRoot: true
        runAsUser: 10001
        fsGroup: 10001
        seccompProfile: { type: RuntimeDefault }
      containers:
        - name: coordinator
          image: modelpoint
          args:
            - compress
            - /data/run.toml
            - --out=/data/out
            - --resume
            - --workers=modelpoint-worker:7461
            - --wait=600
            - --tls-ca=/tls/ca.crt
            - --tls-cert=/tls/tls.crt
            - --tls-key=/tls/tls.key
            - --log-format=json
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: { drop: [ALL] }
          resources:
            requests: { cpu: "2", memory: 4Gi }
            limits: { cpu: "4", memory: 4Gi }
          volumeMounts:
            - { name: tls, mountPath: /tls, readOnly: true }
            - { name: data, mountPath: /data }
            - { name: scratch, mountPath: /tmp }
      volumes:
        - name: tls
          secret: { secretName: modelpoint-coordinator-tls }
        - name: data
          persistentVolumeClaim: { claimName: modelpoint-data }
        - name: scratch
          emptyDir: {}
---
# It holds run.toml and its inputs, then the checkpoint and the outputs.
apiVersion: v1
kind: PersistentVolumeClaim
metadata:
  name: modelpoint-data
spec:
  accessModes: [ReadWriteOnce]
  resources:
    requests: { storage: 20Gi }
