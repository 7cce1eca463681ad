apiVersion: batch/v1
kind: Job
metadata:
  name: modelpoint-coordinator
spec:
  # It waits until the data is on the volume. docs/operations.md has the commands.
  suspend: true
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
      # The volume can be mounted on one node only.
      affinity:
        podAffinity:
          preferredDuringSchedulingIgnoredDuringExecution:
            - weight: 100
              podAffinityTerm:
                topologyKey: kubernetes.io/hostname
                labelSelector:
                  matchLabels: { app.kubernetes.io/name: modelpoint, app.kubernetes.io/component: data }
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
