apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources:
  - workers.yaml
  - data.yaml
  - coordinator.yaml
  - network-policy.yaml
images:
  - name: modelpoint
    newName: modelpoint # Your registry's name for the image.
    newTag: 0.1.0
# The files come from: deploy/make-certificates deploy/kubernetes/tls
secretGenerator:
  - name: modelpoint-worker-tls
    type: kubernetes.io/tls
    files: [tls/worker/ca.crt, tls/worker/tls.crt, tls/worker/tls.key]
  - name: modelpoint-coordinator-tls
    type: kubernetes.io/tls
    files: [tls/coordinator/ca.crt, tls/coordinator/tls.crt, tls/coordinator/tls.key]
