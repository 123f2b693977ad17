# One daemon with its own NATS server. Build configs/Dockerfile, push it, and name it under image. Then:
#   kubectl create secret generic embedd --from-literal=admin=$(openssl rand -hex 24) \
#     --from-literal=write=$(openssl rand -hex 24) --from-literal=read=$(openssl rand -hex 24)
#   kubectl apply -f embedd.yaml
# More than one replica needs an outside NATS cluster: set EMBEDD_NATS and EMBEDD_REPLICAS, as
# docs/several-machines.md describes. Without that, each pod would have maps of its own. Then send queries to
# the service embedd-ready, which leaves out daemons that are behind the others.

apiVersion: v1
kind: ConfigMap
metadata:
  name: embedd
data:
  embedd.yaml: |
    # The names that clients use. The probes and addresses need no entry.
    hosts: [embedd, embedd-ready, "*.svc", "*.svc.cluster.local"]
    tokens:
      admin: file:/etc/embedd/tokens/admin
      write: file:/etc/embedd/tokens/write
      read: file:/etc/embedd/tokens/read
    limits:
      memory: 3GB   # leave a quarter of the container's limit
---
apiVersion: v1
kind: Service
metadata:
  name: embedd
  labels: {app: embedd}
spec:
  clusterIP: None
  # A daemon that cannot apply events is not ready. It must still be reached: it answers queries
  # and status, and takes the drop that frees its disk.
  publishNotReadyAddresses: true
  selector: {app: embedd}
  ports:
    - {name: http, port: 8080}
    - {name: nats, port: 4222}
---
apiVersion: v1
kind: Service
metadata:
  name: embedd-ready
spec:
  selector: {app: embedd}
  ports:
    - {name: http, port: 8080}
---
apiVersion: apps/v1
kind: StatefulSet
metadata:
  name: embedd
spec:
  serviceName: embedd
  replicas: 1
  selector:
    matchLabels: {app: embedd}
  template:
    metadata:
      labels: {app: embedd}
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false   # they would set variables that start with EMBEDD_
      terminationGracePeriodSeconds: 60
      securityContext:
        runAsNonRoot: true
        runAsUser: 65532
        runAsGroup: 65532
        fsGroup: 65532
        seccompProfile: {type: RuntimeDefault}
      containers:
        - name: embedd
          image: embedd
          imagePullPolicy: IfNotPresent
          args: [serve, --config, /etc/embedd/config/embedd.yaml]
          ports:
            - {name: http, containerPort: 8080}
            - {name: nats, containerPort: 4222}
          resources:
            requests: {cpu: "2", memory: 4Gi}
            limits: {memory: 4Gi}
          # A large store takes minutes to open, and nothing answers meanwhile.
          startupProbe:
            httpGet: {path: /healthz, port: http}
            periodSeconds: 2
            failureThreshold: 900
          livenessProbe:
            httpGet: {path: /healthz, port: http}
            timeoutSeconds: 5
            failureThreshold: 6
          readinessProbe:
            httpGet: {path: /readyz, port: http}
            periodSeconds: 5
            timeoutSeconds: 5
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: data, mountPath: /data}
            - {name: config, mountPath: /etc/embedd/config, readOnly: true}
            - {name: tokens, mountPath: /etc/embedd/tokens, readOnly: true}
      volumes:
        - name: config
          configMap: {name: embedd}
        - name: tokens
          secret: {secretName: embedd}
  volumeClaimTemplates:
    - metadata:
        name: data
      spec:
        accessModes: [ReadWriteOnce]
        resources:
          requests: {storage: 20Gi}
