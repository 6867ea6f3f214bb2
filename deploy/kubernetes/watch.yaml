# A folder has one watcher, so the old pod stops before the new one starts.
apiVersion: apps/v1
kind: Deployment
metadata:
  name: restrike-watch
spec:
  replicas: 1
  strategy: {type: Recreate}
  selector:
    matchLabels: {app.kubernetes.io/name: restrike-watch}
  template:
    metadata:
      labels: {app.kubernetes.io/name: restrike-watch}
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false
      terminationGracePeriodSeconds: 60
      securityContext:
        runAsNonRoot: true
        fsGroup: 10001 # the image's group, which must be able to move the files
        fsGroupChangePolicy: OnRootMismatch
        seccompProfile: {type: RuntimeDefault}
      containers:
        - name: watch
          image: restrike:0.3.0 # as in workers.yaml
          args: [watch, /inbox, --poll] # a network mount sends no events for another machine's files
          envFrom:
            - configMapRef: {name: restrike}
            - secretRef: {name: restrike-watch-login}
          ports:
            - {name: http, containerPort: 9465}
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
            requests: {cpu: 250m, memory: 512Mi}
            limits: {memory: 2560Mi} # a whole market's file, and the process that reads a workbook
          volumeMounts:
            - {name: inbox, mountPath: /inbox}
            - {name: scratch, mountPath: /tmp}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
      volumes:
        - {name: inbox, persistentVolumeClaim: {claimName: restrike-inbox}}
        - {name: scratch, emptyDir: {sizeLimit: 512Mi}}
---
apiVersion: v1
kind: Service
metadata:
  name: restrike-watch
  labels: {app.kubernetes.io/name: restrike-watch}
spec:
  clusterIP: None
  publishNotReadyAddresses: true # it must be scraped most of all when it is not ready
  selector: {app.kubernetes.io/name: restrike-watch}
  ports:
    - {name: http, port: 9465, targetPort: http}
---
# Whatever delivers the files mounts this too. The archive is kept here, and nothing prunes it.
apiVersion: v1
kind: PersistentVolumeClaim
metadata:
  name: restrike-inbox
spec:
  accessModes: [ReadWriteMany] # name a storageClassName that has it, if the default does not
  resources:
    requests: {storage: 50Gi}
