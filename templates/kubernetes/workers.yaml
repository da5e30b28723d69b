# The pods that agents run in.

# A namespace of their own, because the daemon may run commands in every pod of it.
apiVersion: v1
kind: Namespace
metadata:
  name: continuo-workers
---
apiVersion: v1
kind: Service
metadata:
  name: continuo-worker
  namespace: continuo-workers
spec:
  clusterIP: None
  selector:
    app: continuo-worker
---
apiVersion: apps/v1
kind: StatefulSet
metadata:
  name: continuo-worker
  namespace: continuo-workers
spec:
  serviceName: continuo-worker
  replicas: 2
  podManagementPolicy: Parallel
  # Replacing a pod ends its agents, so that is left for you to time.
  updateStrategy:
    type: OnDelete
  selector:
    matchLabels:
      app: continuo-worker
  template:
    metadata:
      labels:
        app: continuo-worker
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false
      securityContext:
        runAsNonRoot: true
        runAsUser: 1000
        runAsGroup: 1000
        fsGroup: 1000
        fsGroupChangePolicy: OnRootMismatch
        seccompProfile:
          type: RuntimeDefault
      containers:
        - name: worker
          # The Dockerfile's image, with what your project builds with added.
          image: your-worker-image
          # Jobs are detached, so the first process has to reap them.
          command: [tini, --, sleep, infinity]
          resources:
            requests:
              cpu: "2"
              memory: 4Gi
            limits:
              memory: 8Gi
          securityContext:
            allowPrivilegeEscalation: false
            capabilities:
              drop: [ALL]
          volumeMounts:
            - name: home
              mountPath: /var/lib/continuo
  volumeClaimTemplates:
    - metadata:
        name: home
      spec:
        accessModes: [ReadWriteOnce]
        resources:
          requests:
            storage: 50Gi
