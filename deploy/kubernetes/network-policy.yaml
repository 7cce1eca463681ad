# Only the coordinator reaches the workers' gRPC port, and workers reach nothing.
# Workers with --root need rules that let them reach each other's gRPC port, and for S3 an egress rule for it and for DNS.
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: modelpoint-worker
spec:
  podSelector:
    matchLabels: { app.kubernetes.io/name: modelpoint, app.kubernetes.io/component: worker }
  policyTypes: [Ingress, Egress]
  ingress:
    - from:
        - podSelector:
            matchLabels: { app.kubernetes.io/name: modelpoint, app.kubernetes.io/component: coordinator }
      ports:
        - { protocol: TCP, port: grpc }
    - from:
        - namespaceSelector:
            matchLabels: { kubernetes.io/metadata.name: monitoring }
      ports:
        - { protocol: TCP, port: metrics }
