# The console listens on the pod's loopback, so only the nginx beside it can reach it.
# Its Kafka login, nginx's files and the certificates are made apart from this file: see docs/operations.md.
apiVersion: apps/v1
kind: Deployment
metadata:
  name: restrike-console
spec:
  replicas: 1
  selector:
    matchLabels: {app.kubernetes.io/name: restrike-console}
  template:
    metadata:
      labels: {app.kubernetes.io/name: restrike-console}
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false
      securityContext:
        runAsNonRoot: true
        seccompProfile: {type: RuntimeDefault}
      containers:
        - name: console
          image: restrike:0.3.0 # as in workers.yaml
          args: [console]
          envFrom:
            - configMapRef: {name: restrike}
            - secretRef: {name: restrike-console-login}
          env:
            - {name: RESTRIKE_CONSOLE_TRUSTED_PROXY, value: 127.0.0.1}
            - {name: RESTRIKE_CONSOLE_ALLOWED_HOST, value: restrike.example} # edit, as in the Ingress
          # An httpGet probe comes from outside the pod, and could not reach its loopback.
          startupProbe:
            exec:
              command: [python, -c, "import urllib.request as r; r.urlopen('http://127.0.0.1:8470/livez')"]
            periodSeconds: 2
            timeoutSeconds: 5
            failureThreshold: 30
          livenessProbe:
            exec:
              command: [python, -c, "import urllib.request as r; r.urlopen('http://127.0.0.1:8470/livez')"]
            periodSeconds: 20
            timeoutSeconds: 10
          readinessProbe:
            exec:
              command: [python, -c, "import urllib.request as r; r.urlopen('http://127.0.0.1:8470/readyz')"]
            periodSeconds: 10
            timeoutSeconds: 10
          resources:
            requests: {cpu: 500m, memory: 1Gi}
            limits: {memory: 2560Mi} # 1 GiB, and 1.5 GiB for the process that reads an upload
          volumeMounts:
            - {name: uploads, mountPath: /tmp}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
        - name: proxy
          image: nginxinc/nginx-unprivileged:1.28-alpine
          command: [nginx, -e, stderr, -p, /tmp, -c, /etc/restrike/nginx.conf]
          ports:
            - {name: https, containerPort: 8443}
          livenessProbe:
            tcpSocket: {port: https}
          readinessProbe:
            tcpSocket: {port: https}
          resources:
            requests: {cpu: 50m, memory: 32Mi}
            limits: {memory: 128Mi}
          volumeMounts:
            - {name: proxy, mountPath: /etc/restrike, readOnly: true}
            - {name: listen, mountPath: /etc/nginx/restrike, readOnly: true}
            - {name: buffers, mountPath: /tmp}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
      volumes:
        - {name: proxy, secret: {secretName: restrike-console-proxy}}
        - name: listen
          secret:
            secretName: restrike-console-proxy
            items: [{key: container.conf, path: container.conf}]
        - {name: uploads, emptyDir: {sizeLimit: 2Gi}} # and its copy of history
        - {name: buffers, emptyDir: {sizeLimit: 512Mi}}
---
apiVersion: v1
kind: Service
metadata:
  name: restrike-console
  labels: {app.kubernetes.io/name: restrike-console}
spec:
  selector: {app.kubernetes.io/name: restrike-console}
  ports:
    - {name: https, port: 8443, targetPort: https}
---
# Every request meets the login of the pod's own nginx, which also sets the headers that name the
# user. So nothing that is sent to or through this Ingress can choose a name or a group.
# The annotations are ingress-nginx's; docs/operations.md says what another controller must do.
apiVersion: networking.k8s.io/v1
kind: Ingress
metadata:
  name: restrike-console
  annotations:
    nginx.ingress.kubernetes.io/backend-protocol: HTTPS
    nginx.ingress.kubernetes.io/force-ssl-redirect: "true"
    nginx.ingress.kubernetes.io/proxy-body-size: 20m
    nginx.ingress.kubernetes.io/proxy-read-timeout: "180"
    nginx.ingress.kubernetes.io/proxy-send-timeout: "180"
spec:
  ingressClassName: nginx
  tls:
    - {hosts: [restrike.example], secretName: restrike-console-tls} # edit the host
  rules:
    - host: restrike.example # edit this
      http:
        paths:
          - path: /
            pathType: Prefix
            backend:
              service: {name: restrike-console, port: {name: https}}
