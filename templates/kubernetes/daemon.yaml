# The daemon. Apply workers.yaml first. Its keys come from a Secret named continuo, which you create.

apiVersion: v1
kind: Namespace
metadata:
  name: continuo
---
apiVersion: v1
kind: ServiceAccount
metadata:
  name: continuo
  namespace: continuo
---
apiVersion: rbac.authorization.k8s.io/v1
kind: Role
metadata:
  name: continuo
  namespace: continuo-workers
rules:
  - apiGroups: [""]
    resources: [pods]
    verbs: [get, list]
  # kubectl exec needs get for a WebSocket, and create for SPDY.
  - apiGroups: [""]
    resources: [pods/exec]
    verbs: [get, create]
---
apiVersion: rbac.authorization.k8s.io/v1
kind: RoleBinding
metadata:
  name: continuo
  namespace: continuo-workers
roleRef:
  apiGroup: rbac.authorization.k8s.io
  kind: Role
  name: continuo
subjects:
  - kind: ServiceAccount
    name: continuo
    namespace: continuo
---
apiVersion: v1
kind: ConfigMap
metadata:
  name: continuo
  namespace: continuo
data:
  WORKFLOW.md: |
    ---
    tracker:
      kind: github
      repository: acme/shop
      completion_state: In Review
    workspace:
      root: ~/workspaces
      checkout_kind: linked_worktree
      clone_url: https://github.com/acme/shop.git
    worker:
      kubernetes:
        namespace: continuo-workers
        selector: app=continuo-worker
      dispatch_strategy: least-loaded
      max_concurrent_agents_per_host: 3
    agent:
      # Agents work on while the daemon's pod is replaced.
      on_shutdown: keep
    ---
    Work on {{ issue.identifier }}: {{ issue.title }}

    {{ issue.description }}
---
apiVersion: v1
kind: Service
metadata:
  name: continuo
  namespace: continuo
spec:
  clusterIP: None
  selector:
    app: continuo
  ports:
    - name: http
      port: 4000
---
# One replica, and no more: two daemons would work on the same issues.
apiVersion: apps/v1
kind: StatefulSet
metadata:
  name: continuo
  namespace: continuo
spec:
  serviceName: continuo
  replicas: 1
  selector:
    matchLabels:
      app: continuo
  template:
    metadata:
      labels:
        app: continuo
    spec:
      serviceAccountName: continuo
      enableServiceLinks: false
      terminationGracePeriodSeconds: 90
      securityContext:
        runAsNonRoot: true
        runAsUser: 1000
        runAsGroup: 1000
        fsGroup: 1000
        fsGroupChangePolicy: OnRootMismatch
        seccompProfile:
          type: RuntimeDefault
      containers:
        - name: continuo
          # The Dockerfile's image, with kubectl added. It listens on port 4000, and its home is /var/lib/continuo.
          image: your-daemon-image
          args: [run, /etc/continuo/WORKFLOW.md, --state-dir, /var/lib/continuo/state]
          envFrom:
            - secretRef:
                name: continuo
          ports:
            - name: http
              containerPort: 4000
          livenessProbe:
            httpGet:
              path: /healthz
              port: http
            initialDelaySeconds: 10
            timeoutSeconds: 5
          resources:
            requests:
              cpu: 250m
              memory: 512Mi
          securityContext:
            allowPrivilegeEscalation: false
            capabilities:
              drop: [ALL]
          volumeMounts:
            - name: workflow
              mountPath: /etc/continuo
              readOnly: true
            - name: home
              mountPath: /var/lib/continuo
      volumes:
        - name: workflow
          configMap:
            name: continuo
  volumeClaimTemplates:
    - metadata:
        name: home
      spec:
        accessModes: [ReadWriteOnce]
        resources:
          requests:
            storage: 10Gi
