apiVersion: apps/v1
kind: Deployment
metadata:
  name: limitwatch
spec:
  replicas: 2  # Workers beyond the journal's partitions only stand by.
  strategy:
    # A release with other rules starts only after every old worker has stopped cleanly.
    type: Recreate
  selector:
    matchLabels:
      app.kubernetes.io/name: limitwatch
  template:
    metadata:
      labels:
        app.kubernetes.io/name: limitwatch
    spec:
      terminationGracePeriodSeconds: 60
      # Or the Service would put LIMITWATCH_PORT=tcp://... into the environment, which is --port.
      enableServiceLinks: false
      automountServiceAccountToken: false
      securityContext:
        runAsNonRoot: true
        runAsUser: 10001
        runAsGroup: 10001
        fsGroup: 10001
        seccompProfile:
          type: RuntimeDefault
      topologySpreadConstraints:
        - maxSkew: 1
          topologyKey: kubernetes.io/hostname
          whenUnsatisfiable: ScheduleAnyway
          labelSelector:
            matchLabels:
              app.kubernetes.io/name: limitwatch
      containers:
        - name: worker
          image: limitwatch
          args: [serve]
          env:
            - name: LIMITWATCH_BROKER
              value: kafka:9092
            - name: LIMITWATCH_TOKENS
              value: /secrets/hashes/tokens.jsonl
          envFrom:
            # For LIMITWATCH_SASL_USERNAME and LIMITWATCH_SASL_PASSWORD.
            - secretRef:
                name: limitwatch-kafka
                optional: true
          ports:
            - name: http
              containerPort: 8080
          startupProbe:
            httpGet: {path: /healthz, port: http}
            periodSeconds: 2
            timeoutSeconds: 5
            failureThreshold: 90
          livenessProbe:
            httpGet: {path: /healthz, port: http}
            periodSeconds: 10
            timeoutSeconds: 5
            failureThreshold: 6
          readinessProbe:
            httpGet: {path: /readyz, port: http}
            periodSeconds: 5
            timeoutSeconds: 5
            # A rebalance makes every worker unready for a moment, which must not empty the Service.
            failureThreshold: 4
          resources:
            # A worker uses one core, and its history up to another. Allow for the memory of every
            # partition, which it may inherit, three times: the book, the history and an explanation.
            requests: {cpu: "1", memory: 2Gi}
            limits: {memory: 8Gi}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities:
              drop: [ALL]
          volumeMounts:
            # Without subPath, so that a change to the Secret reaches a running worker.
            - {name: tokens, mountPath: /secrets/hashes, readOnly: true}
            - {name: tmp, mountPath: /tmp}
            - {name: history, mountPath: /var/lib/limitwatch}
      volumes:
        - name: tokens
          secret:
            secretName: limitwatch-tokens
        - name: tmp
          emptyDir: {}
        - name: history
          emptyDir: {}
