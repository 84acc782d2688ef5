# Runs the agent on every node. docs/reference/kubernetes.md says what to fill in.
apiVersion: apps/v1
kind: DaemonSet
metadata:
  name: domainset-agent
  namespace: kube-system
spec:
  selector:
    matchLabels: { app: domainset-agent }
  template:
    metadata:
      labels: { app: domainset-agent }
    spec:
      priorityClassName: system-node-critical
      tolerations: [{ operator: Exists }]
      # It never calls Kubernetes's API.
      automountServiceAccountToken: false
      # To move other processes' pages, and for systemd to take its calls.
      hostPID: true
      containers:
        - name: agent
          image: domainset-agent
          command: [sh, -c, domainset hooks install kubernetes && exec domainset agent]
          env:
            - name: DOMAINSET_THIS_HOST
              valueFrom: { fieldRef: { fieldPath: spec.nodeName } }
            - { name: DOMAINSET_DATA, value: /var/lib/domainset }
            # systemctl would take the container for a chroot, and do nothing.
            - { name: SYSTEMD_IGNORE_CHROOT, value: '1' }
          # For a fleet's ledger: DOMAINSET_SERVER and DOMAINSET_TOKEN.
          envFrom: [{ secretRef: { name: domainset-agent, optional: true } }]
          resources:
            requests: { cpu: 20m, memory: 128Mi }
          securityContext:
            runAsUser: 0
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities:
              drop: [ALL]
              # To move pages, and to read where a process has them.
              add: [SYS_NICE, SYS_PTRACE]
            # The default profiles forbid migrate_pages, and reading other processes.
            seccompProfile: { type: Unconfined }
            appArmorProfile: { type: Unconfined }
          volumeMounts:
            - { name: cgroups, mountPath: /sys/fs/cgroup }
            - { name: systemd, mountPath: /run/systemd }
            - { name: nri, mountPath: /run/nri }
            - { name: pod-names, mountPath: /var/log/pods, readOnly: true }
            - { name: run, mountPath: /run/domainset }
            - { name: data, mountPath: /var/lib/domainset }
            - { name: settings, mountPath: /etc/domainset }
      volumes:
        - { name: cgroups, hostPath: { path: /sys/fs/cgroup } }
        - { name: systemd, hostPath: { path: /run/systemd } }
        - { name: nri, hostPath: { path: /run/nri, type: Directory } }
        - { name: pod-names, hostPath: { path: /var/log/pods } }
        - { name: run, hostPath: { path: /run/domainset, type: DirectoryOrCreate } }
        - { name: data, hostPath: { path: /var/lib/domainset, type: DirectoryOrCreate } }
        - { name: settings, emptyDir: {} }
