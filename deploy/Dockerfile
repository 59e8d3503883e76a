# From the top of the repository: docker build -f deploy/Dockerfile -t graphon-dask .
# BASE is any Debian-like image with Python 3.11 or later and its venv module.
ARG BASE=python:3.12-slim
FROM ${BASE}
WORKDIR /src
COPY pyproject.toml README.md LICENSE ./
COPY graphon_dask graphon_dask
ENV PATH=/opt/venv/bin:$PATH
# What is installed is the source just copied, which has no version to pin.
# hadolint ignore=DL3013
RUN python3 -m venv /opt/venv \
    && /opt/venv/bin/pip install --no-cache-dir ".[s3]" \
    && /opt/venv/bin/python -P -m graphon_dask.api.precompile \
    && useradd --uid 10001 --home-dir /tmp --no-create-home graphon
ENV NUMBA_CACHE_DIR=/tmp/numba PYTHONUNBUFFERED=1
USER 10001
WORKDIR /tmp
CMD ["graphon-dask", "--help"]
