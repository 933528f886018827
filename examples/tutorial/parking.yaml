# The software of a car park, written with no thought of Stowage: it has no annotations.
# Cameras film the gates, `plates` reads the number plates, and the rest charges for the stay.
# docs/tutorial.md takes it from here to a plan.
#
# The containers only sleep. Placement depends on their requests and their traffic alone.
---
apiVersion: apps/v1
kind: Deployment
metadata:
  name: camera
spec:
  replicas: 2
  selector:
    matchLabels: {app: camera}
  template:
    metadata:
      labels: {app: camera, app.kubernetes.io/part-of: parking}
    spec:
      containers:
      - name: camera
        image: registry.k8s.io/pause:3.10
        env:
        - {name: DECODER_URL, value: "http://decoder:8080/frames"}
        resources:
          requests: {cpu: 400m, memory: 256Mi}
---
apiVersion: apps/v1
kind: Deployment
metadata:
  name: decoder
spec:
  replicas: 2
  selector:
    matchLabels: {app: decoder}
  template:
    metadata:
      labels: {app: decoder, app.kubernetes.io/part-of: parking}
    spec:
      containers:
      - name: decoder
        image: registry.k8s.io/pause:3.10
        env:
        - {name: PLATES_ADDR, value: "plates:8080"}
        - {name: ARCHIVE_URL, value: "http://archive:9000"}
        resources:
          requests: {cpu: 500m, memory: 512Mi}
---
apiVersion: v1
kind: Service
metadata:
  name: decoder
spec:
  selector: {app: decoder}
  ports: [{port: 8080}]
---
apiVersion: apps/v1
kind: Deployment
metadata:
  name: plates
spec:
  replicas: 2
  selector:
    matchLabels: {app: plates}
  template:
    metadata:
      labels: {app: plates, app.kubernetes.io/part-of: parking}
    spec:
      containers:
      - name: plates
        image: registry.k8s.io/pause:3.10
        env:
        - {name: GATE_ADDR, value: "gate:8080"}
        resources:
          requests: {cpu: 900m, memory: 1Gi}
---
apiVersion: v1
kind: Service
metadata:
  name: plates
spec:
  selector: {app: plates}
  ports: [{port: 8080}]
---
apiVersion: apps/v1
kind: Deployment
metadata:
  name: archive
spec:
  replicas: 1
  selector:
    matchLabels: {app: archive}
  template:
    metadata:
      labels: {app: archive, app.kubernetes.io/part-of: parking}
    spec:
      containers:
      - name: archive
        image: registry.k8s.io/pause:3.10
        resources:
          requests: {cpu: 500m, memory: 512Mi}
---
apiVersion: v1
kind: Service
metadata:
  name: archive
spec:
  selector: {app: archive}
  ports: [{port: 9000}]
---
apiVersion: apps/v1
kind: Deployment
metadata:
  name: gate
spec:
  replicas: 1
  selector:
    matchLabels: {app: gate}
  template:
    metadata:
      labels: {app: gate, app.kubernetes.io/part-of: parking}
    spec:
      containers:
      - name: gate
        image: registry.k8s.io/pause:3.10
        env:
        - {name: BILLING_URL, value: "http://billing.default.svc.cluster.local:8080"}
        - {name: CACHE_HOST, value: "cache"}
        resources:
          requests: {cpu: 300m, memory: 128Mi}
---
apiVersion: v1
kind: Service
metadata:
  name: gate
spec:
  selector: {app: gate}
  ports: [{port: 8080}]
---
apiVersion: apps/v1
kind: Deployment
metadata:
  name: billing
spec:
  replicas: 1
  selector:
    matchLabels: {app: billing}
  template:
    metadata:
      labels: {app: billing, app.kubernetes.io/part-of: parking}
    spec:
      containers:
      - name: billing
        image: registry.k8s.io/pause:3.10
        env:
        - {name: DATABASE_URL, value: "postgres://ledger:5432/stays"}
        resources:
          requests: {cpu: 500m, memory: 512Mi}
---
apiVersion: v1
kind: Service
metadata:
  name: billing
spec:
  selector: {app: billing}
  ports: [{port: 8080}]
---
apiVersion: apps/v1
kind: Deployment
metadata:
  name: web
spec:
  replicas: 2
  selector:
    matchLabels: {app: web}
  template:
    metadata:
      labels: {app: web, app.kubernetes.io/part-of: parking}
    spec:
      containers:
      - name: web
        image: registry.k8s.io/pause:3.10
        env:
        - {name: BILLING_URL, value: "http://billing:8080"}
        - {name: CACHE_ADDR, value: "cache:6379"}
        resources:
          requests: {cpu: 300m, memory: 256Mi}
---
apiVersion: v1
kind: Service
metadata:
  name: web
spec:
  selector: {app: web}
  ports: [{port: 80}]
---
apiVersion: apps/v1
kind: Deployment
metadata:
  name: cache
spec:
  replicas: 1
  selector:
    matchLabels: {app: cache}
  template:
    metadata:
      labels: {app: cache, app.kubernetes.io/part-of: parking}
    spec:
      containers:
      - name: cache
        image: registry.k8s.io/pause:3.10
        resources:
          requests: {cpu: 200m, memory: 512Mi}
---
apiVersion: v1
kind: Service
metadata:
  name: cache
spec:
  selector: {app: cache}
  ports: [{port: 6379}]
---
apiVersion: apps/v1
kind: StatefulSet
metadata:
  name: ledger
spec:
  replicas: 1
  serviceName: ledger
  selector:
    matchLabels: {app: ledger}
  template:
    metadata:
      labels: {app: ledger, app.kubernetes.io/part-of: parking}
    spec:
      containers:
      - name: ledger
        image: registry.k8s.io/pause:3.10
        resources:
          requests: {cpu: 700m, memory: 1Gi}
---
apiVersion: v1
kind: Service
metadata:
  name: ledger
spec:
  selector: {app: ledger}
  ports: [{port: 5432}]
