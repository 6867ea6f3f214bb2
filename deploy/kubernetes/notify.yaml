# One pod at a time, as two would each send every message.
apiVersion: apps/v1
kind: Deployment
metadata:
  name: restrike-notify
spec:
  replicas: 1
  strategy: {type: Recreate}
  selector:
    matchLabels: {app.kubernetes.io/name: restrike-notify}
  template:
    metadata:
      labels: {app.kubernetes.io/name: restrike-notify}
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false
      terminationGracePeriodSeconds: 60
      securityContext:
        runAsNonRoot: true
        seccompProfile: {type: RuntimeDefault}
      containers:
        - name: notify
          image: restrike:0.3.0 # as in workers.yaml
          args: [notify]
          envFrom:
            - configMapRef: {name: restrike}
            - secretRef: {name: restrike-notify-login}
          env:
            - {name: RESTRIKE_CONSOLE_URL, value: "https://restrike.example"} # edit, as in console.yaml
            - name: RESTRIKE_NOTIFY_URLS
              valueFrom:
                secretKeyRef: {name: restrike-notify-urls, key: urls}
          ports:
            - {name: http, containerPort: 9466}
          startupProbe:
            httpGet: {path: /livez, port: http}
            periodSeconds: 2
            timeoutSeconds: 5
            failureThreshold: 30
          livenessProbe:
            httpGet: {path: /livez, port: http}
            timeoutSeconds: 5
          readinessProbe:
            httpGet: {path: /readyz, port: http}
            timeoutSeconds: 5
          resources:
            requests: {cpu: 100m, memory: 512Mi}
            limits: {memory: 1Gi}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
---
apiVersion: v1
kind: Service
metadata:
  name: restrike-notify
  labels: {app.kubernetes.io/name: restrike-notify}
spec:
  clusterIP: None
  publishNotReadyAddresses: true # it must be scraped most of all when it is not ready
  selector: {app.kubernetes.io/name: restrike-notify}
  ports:
    - {name: http, port: 9466, targetPort: http}
