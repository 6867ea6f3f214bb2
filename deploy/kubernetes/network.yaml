# Nothing may connect to Restrike's pods, but for what the two policies after this one allow.
# It names its pods, so that it cuts off nothing else that shares the namespace.
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: restrike-deny
spec:
  podSelector:
    matchExpressions:
      - key: app.kubernetes.io/name
        operator: In
        values: [restrike, restrike-console, restrike-watch, restrike-notify]
  policyTypes: [Ingress]
---
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: restrike-console
spec:
  podSelector:
    matchExpressions:
      - {key: app.kubernetes.io/name, operator: In, values: [restrike-console]}
  policyTypes: [Ingress]
  ingress:
    - ports: [{port: https}]
      from:
        - namespaceSelector: # edit these to match your ingress controller
            matchLabels: {kubernetes.io/metadata.name: ingress-nginx}
          podSelector:
            matchLabels: {app.kubernetes.io/name: ingress-nginx}
---
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: restrike-metrics
spec:
  podSelector:
    matchExpressions:
      - key: app.kubernetes.io/name
        operator: In
        values: [restrike, restrike-watch, restrike-notify]
  policyTypes: [Ingress]
  ingress:
    - ports: [{port: http}]
      from:
        - namespaceSelector: # edit these to match your Prometheus
            matchLabels: {kubernetes.io/metadata.name: monitoring}
          podSelector:
            matchLabels: {app.kubernetes.io/name: prometheus}
