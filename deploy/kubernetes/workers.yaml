apiVersion: apps/v1
kind: Deployment
metadata:
  name: modelpoint-worker
spec:
  replicas: 3
  selector:
    matchLabels: { app.kubernetes.io/name: modelpoint, app.kubernetes.io/component: worker }
  template:
    metadata:
      labels: { app.kubernetes.io/name: modelpoint, app.kubernetes.io/component: worker }
      annotations: { prometheus.io/scrape: "true", prometheus.io/port: "9461" }
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false
      securityContext:
        runAsNonRoot: true
        runAsUser: 10001
        fsGroup: 10001
        seccompProfile: { type: RuntimeDefault }
      containers:
        - name: worker
          image: modelpoint
          args:
            - worker
            - --listen=0.0.0.0:7461
            - --metrics=0.0.0.0:9461
            - --threads=4
            - --memory=4GiB
            - --tls-ca=/tls/ca.crt
            - --tls-cert=/tls/tls.crt
            - --tls-key=/tls/tls.key
            - --log-format=json
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: { drop: [ALL] }
          ports:
            - { name: grpc, containerPort: 7461 }
            - { name: metrics, containerPort: 9461 }
          # The kubelet's gRPC probe cannot present a certificate.
          readinessProbe:
            httpGet: { path: /healthz, port: metrics }
            periodSeconds: 2
          livenessProbe:
            httpGet: { path: /healthz, port: metrics }
            timeoutSeconds: 5
          resources:
            requests: { cpu: "4", memory: 6Gi }
            limits: { cpu: "4", memory: 6Gi }
          volumeMounts:
            - { name: tls, mountPath: /tls, readOnly: true }
            - { name: scratch, mountPath: /tmp }
      volumes:
        - name: tls
          secret: { secretName: modelpoint-worker-tls }
        - name: scratch
          emptyDir: {}
---
# Headless, so that its name resolves to every ready worker.
apiVersion: v1
kind: Service
metadata:
  name: modelpoint-worker
spec:
  clusterIP: None
  selector: { app.kubernetes.io/name: modelpoint, app.kubernetes.io/component: worker }
  ports:
    - { name: grpc, port: 7461, targetPort: grpc }
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: modelpoint-worker
spec:
  maxUnavailable: 1
  selector:
    matchLabels: { app.kubernetes.io/name: modelpoint, app.kubernetes.io/component: worker }
