# From the project's root: docker build -f deploy/Dockerfile -t limitwatch:0.1.0 .
FROM python:3.11-slim-bookworm AS build
WORKDIR /src
COPY . .
RUN python -m venv /opt/limitwatch \
 && /opt/limitwatch/bin/pip install --no-cache-dir --constraint constraints.txt . \
 && NUMBA_CPU_NAME=generic /opt/limitwatch/bin/limitwatch compile

FROM python:3.11-slim-bookworm
# A new volume takes its owner from the folder that it covers; /secrets is for compose.yaml's.
RUN useradd --uid 10001 --no-create-home --home-dir /var/lib/limitwatch limitwatch \
 && install -d -o limitwatch /var/lib/limitwatch \
    /secrets/hashes /secrets/operator /secrets/monitor /secrets/grafana
COPY --from=build /opt/limitwatch /opt/limitwatch
# Compiled for any processor of its kind, since the image may run on another machine.
ENV PATH=/opt/limitwatch/bin:$PATH \
    NUMBA_CPU_NAME=generic \
    LIMITWATCH_HOST=0.0.0.0
USER 10001
WORKDIR /var/lib/limitwatch
EXPOSE 8080
HEALTHCHECK --interval=10s --timeout=10s --start-period=60s \
  CMD ["python", "-c", "import http.client, os; c = http.client.HTTPConnection('127.0.0.1', int(os.getenv('LIMITWATCH_PORT', 8080))); c.request('GET', '/readyz'); raise SystemExit(c.getresponse().status != 200)"]
ENTRYPOINT ["limitwatch"]
CMD ["serve"]
