# Two replicas that serve the Hardware objects of the namespace aglet. docs/deploying.md has the steps.
apiVersion: v1
kind: Namespace
metadata:
  name: aglet
  labels:
    # The other levels forbid host networking.
    pod-security.kubernetes.io/enforce: privileged
---
apiVersion: v1
kind: ServiceAccount
metadata: { name: aglet, namespace: aglet }
---
# It grants nothing by itself. The binding below says in which namespace it holds.
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRole
metadata: { name: aglet-hardware }
rules:
  - apiGroups: [tinkerbell.org]
    resources: [hardware]
    verbs: [list, watch]
---
apiVersion: rbac.authorization.k8s.io/v1
kind: RoleBinding
metadata: { name: aglet-hardware, namespace: aglet }
roleRef: { apiGroup: rbac.authorization.k8s.io, kind: ClusterRole, name: aglet-hardware }
subjects: [{ kind: ServiceAccount, name: aglet, namespace: aglet }]
---
# The names of the ConfigMaps follow the pools, and RBAC cannot hold "create" to a name. So keep
# nothing else in this namespace that Aglet must not change.
apiVersion: rbac.authorization.k8s.io/v1
kind: Role
metadata: { name: aglet-state, namespace: aglet }
rules:
  - apiGroups: ['']
    resources: [configmaps]
    verbs: [get, list, watch, create, update]
  - apiGroups: ['']
    resources: [secrets]
    verbs: [create]
  - apiGroups: ['']
    resources: [secrets]
    resourceNames: [aglet-signing-key]
    verbs: [get]
---
apiVersion: rbac.authorization.k8s.io/v1
kind: RoleBinding
metadata: { name: aglet-state, namespace: aglet }
roleRef: { apiGroup: rbac.authorization.k8s.io, kind: Role, name: aglet-state }
subjects: [{ kind: ServiceAccount, name: aglet, namespace: aglet }]
---
# A Secret, because Aglet may write ConfigMaps, and because kernel arguments often hold passwords.
apiVersion: v1
kind: Secret
metadata: { name: aglet-config, namespace: aglet }
stringData:
  config.yaml: |
    # Settings, networks and profiles, as in aglet.example.yaml.
    dhcp-mode: reservation
    # Time for a router or a load balancer that follows /readyz to move machines to another replica.
    drain-time: 10s
---
apiVersion: apps/v1
kind: Deployment
metadata:
  name: aglet
  namespace: aglet
  labels: { app.kubernetes.io/name: aglet }
spec:
  replicas: 2
  selector:
    matchLabels: { app.kubernetes.io/name: aglet }
  strategy:
    type: RollingUpdate
    # A new pod cannot start beside the old one, which holds the node's ports.
    rollingUpdate: { maxSurge: 0, maxUnavailable: 1 }
  template:
    metadata:
      labels: { app.kubernetes.io/name: aglet }
    spec:
      serviceAccountName: aglet
      # DHCP broadcasts do not reach a pod's own network.
      hostNetwork: true
      dnsPolicy: ClusterFirstWithHostNet
      enableServiceLinks: false
      # Give this label to the nodes that the machines or their relays can reach.
      nodeSelector: { aglet/serve: 'true' }
      # Longer than --drain-time and --shutdown-timeout together.
      terminationGracePeriodSeconds: 30
      securityContext:
        seccompProfile: { type: RuntimeDefault }
      containers:
        - name: aglet
          image: aglet:0.1.0
          # As variables, they also reach the commands of "kubectl exec".
          env:
            - { name: AGLET_BACKEND_KUBE_NAMESPACE, value: aglet }
            - { name: AGLET_STATE, value: kubernetes }
            - { name: AGLET_STATE_NAMESPACE, value: aglet }
            - { name: AGLET_CACHE_SIZE, value: 8GiB }
          # These are the node's ports, so the scheduler puts at most one replica on a node.
          ports:
            - { name: dhcp, containerPort: 67, protocol: UDP }
            - { name: tftp, containerPort: 69, protocol: UDP }
            - { name: syslog, containerPort: 514, protocol: UDP }
            - { name: pxe, containerPort: 4011, protocol: UDP }
            - { name: http, containerPort: 8080 }
          startupProbe:
            httpGet: { path: /healthz, port: http }
            periodSeconds: 2
            failureThreshold: 30
          livenessProbe:
            httpGet: { path: /healthz, port: http }
            timeoutSeconds: 5
          readinessProbe:
            httpGet: { path: /readyz, port: http }
            # Three failures fit in the drain.
            periodSeconds: 2
            timeoutSeconds: 2
          resources:
            requests: { cpu: 100m, memory: 256Mi }
            limits: { memory: 1Gi }
          securityContext:
            # Kubernetes gives added capabilities to no other user.
            runAsUser: 0
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities:
              drop: [ALL]
              add: [NET_BIND_SERVICE, NET_RAW]
          volumeMounts:
            - { name: config, mountPath: /etc/aglet, readOnly: true }
            - { name: cache, mountPath: /var/lib/aglet }
      volumes:
        - name: config
          secret: { secretName: aglet-config }
        # Downloads only. Keep it above AGLET_CACHE_SIZE, or the pod is evicted.
        - name: cache
          emptyDir: { sizeLimit: 10Gi }
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata: { name: aglet, namespace: aglet }
spec:
  maxUnavailable: 1
  selector:
    matchLabels: { app.kubernetes.io/name: aglet }
