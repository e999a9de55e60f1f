# Build from the top of the checkout:  docker build --file deploy/Dockerfile --tag kawah .
FROM python:3.11-slim

COPY pyproject.toml README.md /source/
COPY processing /source/processing
COPY service /source/service
COPY config /source/config
RUN pip install --no-cache-dir /source \
    && rm -r /source \
    && useradd --system --uid 1000 --create-home kawah \
    && install -d -o kawah /data

USER kawah
ENV NUMBA_CACHE_DIR=/data/cache/numba MPLCONFIGDIR=/data/cache/matplotlib
VOLUME /data
EXPOSE 8080
HEALTHCHECK --start-period=2m CMD ["python", "-c", "import urllib.request as r; r.urlopen('http://127.0.0.1:8080/healthz')"]
ENTRYPOINT ["kawah"]
CMD ["run", "--config", "/site/kawah.toml", "--data", "/data", "--host", "0.0.0.0", "--port", "8080"]
